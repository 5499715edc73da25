"""What the steps of the study have to say besides their numbers."""

from reserveflow.findings import Finding, Note

Findings = list[Finding | Note]
