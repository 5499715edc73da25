"""The two Prefect flows, under the name that deployments store and users import. The package never imports it."""

from reserveflow.operations.flow_run.definitions import data_check, quarterly_run

__all__ = ["data_check", "quarterly_run"]
