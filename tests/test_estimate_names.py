from reserveflow.estimate_names import EstimateNames, each_once
from reserveflow.findings import Finding

NAMES = EstimateNames(
    typed={"mine", "spare"},
    weighted={"mine", "adaptive_paid", "adaptive_incurred", "dcc_blend"},
    subjects={"adaptive_paid": "paid", "adaptive_incurred": "incurred", "dcc_blend": "DCC"},
)


def warning(message):
    return Finding("warning", "loss_reserves", "rule", message)


def test_only_the_books_own_names_are_given():
    assert NAMES.headed("Odd.", ["spare", "csr"]) == "Estimate 'spare': Odd."
    assert NAMES.headed("Odd.", ["mine", "adaptive_paid"]) == "Estimate 'mine' and the default: Odd."
    assert NAMES.headed("Odd.", ["adaptive_paid", "adaptive_incurred", "csr"]) == "Odd."
    assert NAMES.headed("Odd.", ["dcc_blend"]) == "In the DCC estimate: Odd."
    assert NAMES.headed("Odd.", ["paid_cape_cod"]) == "For comparison only (paid Cape Cod): Odd."


def test_an_estimate_with_no_weight_matters_only_if_the_book_names_it():
    assert NAMES.matter(["spare"]) and NAMES.matter(["csr", "adaptive_paid"]) and not NAMES.matter(["csr"])


def test_a_shared_warning_gives_the_range_of_the_estimates_that_matter():
    moves = {"mine": "10.0%", "spare": "9.5%", "csr": "50.0%"}
    remarks = {name: [warning(f"It moved by {move}.")] for name, move in moves.items()}
    assert list(each_once(remarks, NAMES)) == [(warning("It moved by 9.5% to 10.0%."), ["mine", "spare"])]


def test_different_things_stay_apart():
    remarks = {"mine": [warning("2019 is empty.")], "spare": [warning("2020 is empty.")]}
    assert len(list(each_once(remarks, NAMES))) == 2
