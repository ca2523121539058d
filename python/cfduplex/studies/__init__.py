"""Studies: many scenarios on paired drops, stored in a folder that a later run can resume."""
