"""Row-level security, failing views and inheritance."""

import json
import logging

import pytest

import foild
from tests.db.loans import TARGET, build, learned, positives

HIDE_LATE = "ALTER TABLE loan ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON loan USING (state = 'back')"
LIMITED = "row-level security limits what this role sees of"
FAILING = "CREATE VIEW fee AS SELECT code AS member_code, CAST(card AS INTEGER) AS due FROM member"


def test_hidden_rows_are_announced_by_each_command(cli, postgres, tmp_path):
    _, warnings = learned(build(postgres).source, tmp_path)
    assert LIMITED not in warnings
    job = "lapses", "--store", tmp_path / "store.duckdb"
    postgres.run("GRANT CREATE ON SCHEMA public TO reader")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LIBRARY", postgres.source)
        cli("job", "add", *job, "env:LIBRARY", "--target", TARGET, "--publish", "scores")
        cli("job", "run", *job)
        postgres.run(HIDE_LATE)
        for command in (
            ("learn", postgres.source, "--target", TARGET),
            ("predict", tmp_path / "model.json", postgres.source),
            ("evaluate", postgres.source, "--model", tmp_path / "model.json"),
            ("job", "score", *job),
            ("job", "monitor", *job),
        ):
            assert f"{LIMITED} loan" in cli.run(*command).err, command
    assert LIMITED not in learned(postgres.owner, tmp_path)[1]


@pytest.mark.parametrize("as_invoker", [True, False])
def test_a_policy_behind_a_view_counts_for_the_role_that_it_applies_to(postgres, as_invoker):
    build(postgres).run(f"{HIDE_LATE}; CREATE VIEW lent WITH (security_invoker = {as_invoker}) AS TABLE loan")
    model = foild.learn(postgres.source, target=TARGET, exclude="loan")
    assert (f"{LIMITED} lent" in " ".join(model.warnings)) == as_invoker


def test_a_policy_that_hides_every_example_is_named(postgres):
    build(postgres).run("ALTER TABLE member ENABLE ROW LEVEL SECURITY")
    with pytest.raises(foild.InputError, match='row-level security lets this role see no row of "member"'):
        foild.learn(postgres.source, target=TARGET)


def test_a_policy_that_raises(postgres, tmp_path, caplog):
    build(postgres).run(
        "CREATE TABLE fine AS SELECT id, member_code FROM loan; ALTER TABLE fine ENABLE ROW LEVEL SECURITY;"
        "CREATE POLICY p ON fine USING (id = CAST(current_setting('my.branch') AS INTEGER));"
        "CREATE TABLE secret (a INTEGER); REVOKE ALL ON secret FROM reader"
    )
    assert "left out: fine fails when it is read" in learned(postgres.source, tmp_path)[1]
    with caplog.at_level(logging.DEBUG, "foild.sql"):
        model, _ = learned(postgres.source, tmp_path, exclude=["fine", "secret"])
    assert '"loan"' in caplog.text and '"fine"' not in caplog.text
    postgres.run(HIDE_LATE.replace("'back'", "current_setting('my.branch')"))
    with pytest.raises(foild.InputError, match=r'my\.branch.*row-level security of "loan"'):
        model.predict(postgres.source)


@pytest.mark.thinned
def test_a_view_that_fails_on_a_value_is_left_out(cli, database, tmp_path):
    build(database).run(FAILING)
    assert "left out: fee fails when it is read" in learned(database.source, tmp_path)[1]
    assert "fee" not in learned(database.source, tmp_path, exclude="fee")[1]
    assert "left out: fee" in cli("inspect", database.source).err
    with pytest.raises(foild.InputError, match='the view "fee" fails'):
        foild.learn(database.source, target=TARGET, link="fee.member_code=member.code")


def test_an_unfilled_view_and_a_foreign_table_with_no_handler(postgres, tmp_path):
    build(postgres).run(
        "CREATE MATERIALIZED VIEW unfilled AS SELECT member_code FROM loan WITH NO DATA;"
        "CREATE FOREIGN DATA WRAPPER idle; CREATE SERVER nowhere FOREIGN DATA WRAPPER idle;"
        "CREATE FOREIGN TABLE remote (member_code INTEGER) SERVER nowhere"
    )
    _, warnings = learned(postgres.source, tmp_path)
    assert "has not been populated" in warnings and "left out: remote" in warnings
    assert not learned(postgres.source, tmp_path, exclude=["unfilled", "remote"])[1]


def test_a_child_table_counts_within_its_parent(cli, postgres, tmp_path):
    build(postgres).run(
        "CREATE TABLE loan_old (FOREIGN KEY (member_code) REFERENCES member) INHERITS (loan);"
        "INSERT INTO loan_old TABLE loan; DELETE FROM ONLY loan"
    )
    assert "inherit from: loan_old" in learned(postgres.source, tmp_path)[1]
    listed = json.loads(cli("inspect", postgres.source, "--json").out)["tables"]
    assert [table["name"] for table in listed] == ["loan", "member"]
    for exclude in ("loan", "loan*", ["loan", "loan_old.id"]):
        assert "loan" not in str(foild.learn(postgres.source, target=TARGET, exclude=exclude))
    assert "loan_old" in str(learned(postgres.source, tmp_path, only=["loan_old", "member"])[0])


def test_a_parents_key_does_not_cover_its_children(postgres, tmp_path):
    model, _ = learned(build(postgres).source, tmp_path)
    postgres.run("CREATE TABLE loan_copy () INHERITS (loan); INSERT INTO loan_copy TABLE loan")
    assert "(id) is no key of loan" in learned(postgres.source, tmp_path)[1]
    assert positives(model.predict(postgres.source)) == 20
    postgres.run("CREATE TABLE guest () INHERITS (member); INSERT INTO guest VALUES (9, 'gold', true)")
    for use in (model.predict, lambda source: foild.learn(source, target=TARGET)):
        with pytest.raises(foild.InputError, match="'9' is a duplicate"):
            use(postgres.source)
