"""From tasks to checked records and frames. Nothing here knows the tables or the claims."""
