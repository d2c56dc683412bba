"""What the workflow and its scripts need beyond the analysis: jobs, artifacts, costs and the launcher."""
