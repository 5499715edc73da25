from support.extracts import ingested


def test_money_on_ignored_codes_is_added_up_by_code(tmp_path):
    rows = ["LP,5", "FEE,2", "FEE,-0.5", "FEE,0", "NOTE,", "NOTE,0"]
    ledger = "claim_id,date,type,amount\n" + "".join(f"A,2024-01-05,{row}\n" for row in rows)
    keys = {"path": "transactions.csv", "scale": 1000, "types": {"paid": ["LP"], "ignore": ["FEE", "NOTE"]}}
    tables = ingested(tmp_path, inputs={"transactions": keys}, transactions=ledger)
    assert tables.get("_ignored").to_numpy().tolist() == [["transactions.csv", "FEE", 2, 1500.0]]
