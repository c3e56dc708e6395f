"""The background worker: it keeps assessments current and delivers webhooks."""
