"""The parts of report.html and jobs.csv, built from nothing but the folders of jobs."""
