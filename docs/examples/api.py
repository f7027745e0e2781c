"""The examples of the API reference, which run in this order in a copy of this folder."""

from datetime import date

import ruletape

FILING = "SR-NYSEAMER-2023-56"

# %% import_files
report = ruletape.import_files("log.db", ["orders.csv"])
ruletape.import_files("day.db", ["dropcopy.fix", "feed.csv"], ruletape.ImportOptions(venue="XNAS"))
print(report.events, report.warnings)

# %% list_sources
for source in ruletape.list_sources("day.db"):
    print(source.name, source.events)

# %% replay_log
replay = ruletape.replay_log("log.db", {"XASE": {"allocation": "pro-rata"}}, out="replay.db")
print(replay.volume, replay.digest)

# %% diff_log
march = ruletape.Selection(venues=("XASE",), first_day=date(2024, 3, 1))
diff = ruletape.diff_log("log.db", change=FILING, selection=march, out="diff.db")
print(diff.conclusion, diff.direct, diff.knock_on)

# %% explain_order
life = ruletape.explain_order("log.db", "B1", change=FILING)
print(life.to_json()["orders"][0]["parts_at"])

# %% book_states
(book,) = ruletape.book_states("log.db", "XYZ", at="10:00:02")
print(book.bids)

# %% recorded_books
for book in ruletape.recorded_books("day.db", "16:00", levels=1):
    print(book.symbol, book.bids, book.asks)

# %% reconcile_log
audit = ruletape.reconcile_log("day.db", "historic,rates.toml", firm="ACME")
print(audit.matched, audit.unchecked, [incident["kind"] for incident in audit.incidents])

# %% explain_incident
story = ruletape.explain_incident("day.db", audit.incidents[0]["incident"])
print(story.to_json())

# %% result_rows
for row in ruletape.result_rows("diff.db", "differences"):
    print(row["order_id"], row["old"], "->", row["new"])

# %% result_table
fills = ruletape.result_table("replay.db", "fills").to_pandas()
print((fills.qty * fills.price).sum())

# %% event_table
print(ruletape.event_table("log.db").select(["time", "id", "price"]))

# %% book_table
books = ruletape.book_table(ruletape.book_states("day.db", "XYZ"), levels=2)
print(books["bid_1"])

# %% query_results
sql = "SELECT firm, exact_sum(fee) AS fees FROM fills GROUP BY firm"
print(list(ruletape.query_results("replay.db", sql)))

# %% open_database
with ruletape.open_database("replay.db") as db:
    print(db["fills"].count)

# %% list_filings
print([filing["id"] for filing in ruletape.list_filings()])

# %% describe_filing
print(ruletape.describe_filing(FILING)["summary"])

# %% rules_in_force
rules = ruletape.rules_in_force("XASE")
print([rule["key"] for rule in rules if rule["basis"] == "assumed"])

# %% filing_template
with open("mine.toml", "w") as file:
    file.write(ruletape.filing_template())

# %% verify_log
checked = ruletape.verify_log("log.db", root=report.root)
print(checked.ok, checked.fault)

# %% generate_keys
fingerprint = ruletape.generate_keys("signer.pem", "signer.pub.pem")

# %% create_bundle
made = ruletape.create_bundle("log.db", "case.zip", change=FILING, key="signer.pem")

# %% check_bundle
found = ruletape.check_bundle("case.zip", key="signer.pub.pem", root=made.root)
print(found.ok, found.signature)

# %% export_log
count = ruletape.export_log("log.db", "events.parquet")

# %% withdraw_source
ruletape.withdraw_source("day.db", "feed.csv", reason="It was the wrong day's file.")

# %% copy_log
ruletape.copy_log("log.db", "kafka://localhost:9092/history")

# %% import_topic
ruletape.import_topic("live.db", "kafka://localhost:9092/orders", dead_letter="bad-orders")

# %% follow_log
updates = []
ruletape.follow_log("log.db", on_update=updates.append, stopping=lambda: bool(updates))

# %% publish_results
sent = ruletape.publish_results("replay.db", "kafka://localhost:9092/audit", tables=["fills"])
print(sent.topics)

# %% avro_schemas
(schema,) = ruletape.avro_schemas("fills")
print(schema.fingerprint)

# %% run_demo
demo = ruletape.run_demo("demo")
print(demo.report, demo.filings[FILING].differences)
