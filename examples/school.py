"""Sample the school database of the CLP(BN) paper, learn its network back, and infer missing values.

Usage: python school.py [FOLDER]. It writes school.duckdb and school.json there.
"""

import random
import sys
from pathlib import Path
from statistics import fmean

import duckdb
import pyarrow as pa

import foild

SCHEMA = """
CREATE TABLE professor (id INTEGER PRIMARY KEY, ability TEXT, popularity TEXT);
CREATE TABLE student (id INTEGER PRIMARY KEY, intelligence TEXT, ranking TEXT);
CREATE TABLE course (
    id INTEGER PRIMARY KEY, professor_id INTEGER REFERENCES professor (id), difficulty TEXT, rating TEXT
);
CREATE TABLE registration (
    id INTEGER PRIMARY KEY, course_id INTEGER REFERENCES course (id),
    student_id INTEGER REFERENCES student (id), grade INTEGER, satisfaction INTEGER
);
"""
COLUMNS = [
    *("registration.grade", "registration.satisfaction", "student.intelligence", "student.ranking"),
    *("course.difficulty", "course.rating", "professor.ability", "professor.popularity"),
]
ARCS = {
    *(("intelligence", "grade"), ("difficulty", "grade"), ("grade", "ranking"), ("grade", "satisfaction")),
    *(("ability", "satisfaction"), ("satisfaction", "rating"), ("ability", "popularity")),
}
# The chances of the grades 1 to 3, by the course's difficulty and the student's intelligence.
GRADES = {
    ("easy", "high"): (0.02, 0.08, 0.9),
    ("easy", "low"): (0.2, 0.6, 0.2),
    ("hard", "high"): (0.15, 0.55, 0.3),
    ("hard", "low"): (0.85, 0.12, 0.03),
}
# The chances of a satisfaction of 1 to 3, by the professor's ability and the grade.
SATISFACTION = {
    ("high", 1): (0.3, 0.5, 0.2),
    ("high", 2): (0.1, 0.3, 0.6),
    ("high", 3): (0.02, 0.08, 0.9),
    ("low", 1): (0.9, 0.08, 0.02),
    ("low", 2): (0.6, 0.3, 0.1),
    ("low", 3): (0.2, 0.5, 0.3),
}


def sample(students, seed=0):
    """Each table's rows. As in the paper, 256 students have 16 professors, 32 courses and 3.5 grades each."""
    chance = random.Random(seed)

    def level(high, words=("high", "low")):
        return words[chance.random() >= high]

    def mark(chances):
        return chance.choices((1, 2, 3), chances)[0]

    def by_mean(marks):
        return level(0.9 if marks and fmean(marks) > 2 else 0.1)

    ability = [level(0.5) for _ in range(students // 16)]
    difficulty = [level(0.5, ("hard", "easy")) for _ in range(students // 8)]
    intelligence = [level(0.6) for _ in range(students)]
    grades, satisfactions = [[] for _ in intelligence], [[] for _ in difficulty]
    registrations = []
    for student, clever in enumerate(intelligence):
        for course in chance.sample(range(len(difficulty)), chance.choice((3, 4))):
            grades[student].append(grade := mark(GRADES[difficulty[course], clever]))
            satisfactions[course].append(satisfied := mark(SATISFACTION[ability[course // 2], grade]))
            registrations.append((len(registrations), course, student, grade, satisfied))
    return {
        "professor": [(n, each, level(0.9 if each == "high" else 0.15)) for n, each in enumerate(ability)],
        "student": [(n, each, by_mean(grades[n])) for n, each in enumerate(intelligence)],
        "course": [(n, n // 2, each, by_mean(satisfactions[n])) for n, each in enumerate(difficulty)],
        "registration": registrations,
    }


def database(tables, path=":memory:"):
    school = duckdb.connect(path)
    school.execute(SCHEMA)
    for table, rows in tables.items():
        school.from_arrow(pa.table(list(zip(*rows, strict=True)), list("abcde")[: len(rows[0])])).insert_into(
            table
        )
    return school


def main(folder="."):
    if Path(folder, "school.duckdb").exists():
        sys.exit("school.duckdb exists. Remove it, or name another folder")
    tables = sample(1_024)
    school = database(tables, Path(folder, "school.duckdb"))
    model = foild.learn(school, method="clpbn", target=COLUMNS[0], also=COLUMNS[1:])
    model.save(Path(folder, "school.json"))
    print(model, end="\n\n")

    school.execute("UPDATE student SET intelligence = NULL WHERE id % 10 = 0")
    answers = model.infer(school, "student.intelligence")
    right = sum(answer["prediction"] == tables["student"][answer["id"]][1] for answer in answers)
    print(f"Inferred {right} of {len(answers)} deleted values of student.intelligence")

    for grade in (1, 3):
        [answer] = model.infer(school, "student.intelligence", 0, given={("registration.grade", 0): grade})
        print(f"Student 0, had the first grade been {grade}: {answer['probabilities']}")
    school.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
