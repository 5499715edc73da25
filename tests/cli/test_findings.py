from reserveflow.cli.findings import show_findings
from reserveflow.findings import Finding


def test_a_warning_is_shown_once_for_its_segments_and_the_weightiest_first(capsys):
    findings = [Finding("warning", "loss_reserves", "no_tail", "No tail.", segment=name) for name in ("home", "auto")]
    findings += [Finding("warning", "triangles", "outlying_cell", "A cell.", segment="home", at_stake=5.0)]
    show_findings(findings, {"home": 10.0, "auto": 900.0})
    said = capsys.readouterr()
    assert (said.out + said.err).splitlines() == [
        "Warning [outlying_cell] in home: A cell.",
        "Warning [no_tail] in auto and home: No tail.",
    ]
