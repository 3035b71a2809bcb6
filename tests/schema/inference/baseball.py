"""A generated database in the shape of Lahman's baseball tables, with its true links."""

import random
from itertools import product

from tests.databases import quote

_YEARS = range(1990, 1998)
_CLUBS = [a + b + "N" for a, b in product("ABCDEF", "AEIO")]
_TO_PEOPLE = "Batting Pitching Fielding Appearances Salaries Managers AwardsPlayers AwardsManagers College"
_TO_TEAMS = "Batting Pitching Fielding Appearances Salaries Managers TeamsHalf"

LINKS = {
    *(f"{name}.playerID=People.playerID" for name in _TO_PEOPLE.split()),
    *(f"{name}.teamID,{name}.yearID=Teams.teamID,Teams.yearID" for name in _TO_TEAMS.split()),
    "SeriesPost.teamIDwinner,SeriesPost.yearID=Teams.teamID,Teams.yearID",
    "SeriesPost.teamIDloser,SeriesPost.yearID=Teams.teamID,Teams.yearID",
    "HomeGames.teamkey,HomeGames.yearkey=Teams.teamID,Teams.yearID",
    "HomeGames.parkkey=Parks.parkkey",
    "Teams.franchID=TeamsFranchises.franchID",
    "College.schoolID=Schools.schoolID",
}


def baseball(numbered=(), columns_in_order=list):
    """SQL for the tables. Those `numbered` start with a column ID."""
    statements = []
    for name, (header, rows) in _tables().items():
        records = [dict(zip(header.split(), row, strict=True)) for row in rows]
        if name in numbered:
            records = [{"ID": number} | record for number, record in enumerate(records, 1)]
        names = columns_in_order(records[0])
        values = ", ".join(repr(tuple(record[each] for each in names)) for record in records)
        columns = ", ".join(map(quote, names))
        statements.append(f"CREATE TABLE {quote(name)} AS SELECT * FROM (VALUES {values}) AS t({columns});")
    return "".join(statements)


def _tables():
    rng = random.Random(1)
    players = [f"{a}{b}{c}son01" for a, b, c in product("bcdfgh", "aeiou", "lmnr")]
    # The look-alikes agree with the true keys in all but a few values, and in the least and the greatest.
    bbref = {each: each.replace("01", "02") if at % 40 == 7 else each for at, each in enumerate(players)}
    franchise = {each: each[:2] + "X" if at % 12 == 5 else each for at, each in enumerate(_CLUBS)}
    league = {club: ("AL", "NL")[at % 2] for at, club in enumerate(_CLUBS)}
    clubs = {year: sorted(rng.sample(_CLUBS, 20)) for year in _YEARS}
    seasons = [(year, club, league[club]) for year in _YEARS for club in clubs[year]]
    stints = [
        (player, year, stint, club, league[club], rng.randrange(1, 160))
        for player, year in rng.sample(list(product(players, _YEARS)), 150)
        for stint, club in enumerate(rng.sample(clubs[year], rng.choice([1, 1, 2])), 1)
    ]
    managers = [
        (rng.choice(players[:30]), *season, turn)
        for season in seasons
        for turn in (1, 2)[: rng.randint(1, 2)]
    ]
    schools = [f"college{letter}" for letter in "abcdefghijkl"]
    played = "playerID yearID stint teamID lgID G"
    return {
        "People": (
            "playerID birthYear nameLast retroID bbrefID",
            [(each, rng.randrange(1960, 1975), each[:2], each[:3] + "001", bbref[each]) for each in players],
        ),
        "Teams": (
            "yearID lgID teamID franchID G name teamIDBR teamIDretro",
            [
                (y, lg, c, franchise[c], rng.randint(158, 162), f"The {c}", franchise[c], c)
                for y, c, lg in seasons
            ],
        ),
        "TeamsFranchises": ("franchID franchName", [(franchise[c], f"{c} Club") for c in _CLUBS]),
        "TeamsHalf": ("yearID teamID lgID Half", [(*each, half) for each in seasons[:20] for half in (1, 2)]),
        "Batting": (played, stints),
        "Pitching": (played, stints[::3]),
        "Fielding": (f"{played} POS", [(*each, pos) for each in stints[::2] for pos in ("C", "1B")]),
        "Appearances": (
            "yearID teamID lgID playerID G_all",
            [(y, c, lg, p, g) for p, y, _, c, lg, g in stints],
        ),
        "Salaries": (
            "yearID teamID lgID playerID salary",
            [(y, c, lg, p, 1000 * g) for p, y, _, c, lg, g in stints if y > 1992],
        ),
        "Managers": ("playerID yearID teamID lgID inseason", managers),
        "AwardsPlayers": (
            "playerID awardID yearID",
            [(p, award, y) for y in _YEARS for award in ("MVP", "Glove") for p in rng.sample(players, 3)],
        ),
        "AwardsManagers": ("playerID awardID yearID", [(players[y % 5], "Best", y) for y in _YEARS]),
        "Schools": ("schoolID name_full", [(each, each.title()) for each in schools]),
        "College": (
            "playerID schoolID yearID",
            [(each, rng.choice(schools), year) for each in players[::3] for year in (1985, 1986)],
        ),
        "Parks": ("parkname parkkey city", [(f"{c} Field", f"{c}01", c[0] + "town") for c in _CLUBS]),
        "HomeGames": (
            "yearkey leaguekey teamkey parkkey games",
            [(y, lg, c, f"{c}01", 80) for y, c, lg in seasons]
            + [(y, lg, c, "AAN01", 1) for y, c, lg in seasons[5::20]],
        ),
        "SeriesPost": (
            "yearID round teamIDwinner teamIDloser wins",
            [(y, name, *rng.sample(clubs[y], 2), 4) for y in _YEARS for name in ("ALCS", "NLCS", "WS")],
        ),
    }
