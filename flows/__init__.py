"""Prefect flows and schedules. The entry point is `flows.reprocess.reprocess`."""

import os

# Prefect reads its settings when it is imported, and every module that imports it is in here.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
