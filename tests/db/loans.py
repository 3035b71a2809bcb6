"""A small library, in which a member lapses who has a basic card and a late loan."""

import foild

TARGET = "member.lapsed"
LAPSED = {number for number in range(1, 121) if number % 6 == 0}


def build(database, key="INTEGER", link=None, own="n", referring="n", declared=True):
    """`own` and `referring` are SQL for a member's key, from its number n, in each of the two tables."""
    numbers = (
        "WITH RECURSIVE g(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM g WHERE n < 120) SELECT {} FROM g;"
    )
    database.run(
        f"CREATE TABLE member (code {key} PRIMARY KEY, card TEXT, lapsed BOOLEAN);"
        f"CREATE TABLE loan (id INTEGER PRIMARY KEY, member_code {link or key}"
        f"{' REFERENCES member (code)' * declared}, state TEXT);"
        "INSERT INTO member "
        + numbers.format(f"{own}, CASE WHEN n % 2 = 0 THEN 'basic' ELSE 'gold' END, n % 6 = 0")
        + "INSERT INTO loan "
        + numbers.format(f"n, {referring}, CASE WHEN n % 3 = 0 THEN 'late' ELSE 'back' END")
    )
    return database


def learned(source, tmp_path, **settings):
    """The planted rule, after a trip through its file, and the warnings of the run."""
    model = foild.learn(source, target=TARGET, **settings)
    assert "20 of 20 correct" in str(model) and "Rule 2" not in str(model)
    model.save(tmp_path / "model.json")
    saved = foild.load(tmp_path / "model.json")
    assert positives(saved.predict(source)) == len(LAPSED)
    return saved, "\n".join(model.warnings)


def positives(rows):
    return sum(bool(row["prediction"] if isinstance(row, dict) else row[-2]) for row in rows)
