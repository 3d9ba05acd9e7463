"""What `correct`, `impute`, `infer_obs_hour` and `predict` share: inputs cut into tasks."""
