"""Reads a user's own network from files. The public entry is `cfduplex.load_network`.

One rule holds throughout. Every row, column and variable is entered in the Reading when its file
is opened, and leaves it either with a role or with the reason why it was left out; the report
prints both. Where two readings would give different networks, the error names the option.

The steps, in order:
1. `sources` opens a file as variables (`*_files`) or as a `table`, which `layout` strips.
2. `matrices`, `links`, `nodes` and `deepmimo` turn those into `fields`. `own_files` gives back
   the networks that cfduplex saved, and `signatures` names what is not read.
3. `offers` hands the fields to the `rosters` of the APs and the UEs, which pick those that fit.
4. `site` puts them in one order and unit (`matching`, `units`, `positions`, `lists`,
   `quantities`).
5. `building` completes the Network.

`ap_lists` takes the first four steps for the APs of a scenario.
"""
