"""One module for each verb of the accessor."""
