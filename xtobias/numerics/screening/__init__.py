"""Finding faults in hourly reports and in daily records."""
