"""Advice on a site, and the report: one self-contained page that works offline.

`ranks`, `site_summary`, `faults` and `changes` work out the figures, `advice` and `neighbourhood`
make and picture a link plan, and `report` fills the template with them. Only the ranking is drawn
by script, a screenful at a time. `editable_links` holds link plans to what an owner can change.
"""
