"""What the background worker keeps: assessments, alerts, webhooks and its queue."""
