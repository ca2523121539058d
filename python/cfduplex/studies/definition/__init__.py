"""From the parts of a study, or its file, to its cases."""
