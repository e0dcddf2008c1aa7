"""What a job is: specs, reading tables, reports, and one subpackage for each kind."""
