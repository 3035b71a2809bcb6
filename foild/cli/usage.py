"""An example of each command, for its --help and for the manual. They speak of the demo's database."""

_QUESTION = '--for-each customer --predict "has a complaint" --within "28 days"'

EXAMPLES = {
    "demo": "--keep shop.duckdb",
    "inspect": "shop.duckdb",
    "examples": f"shop.duckdb {_QUESTION} -o examples.csv",
    "learn": f"shop.duckdb {_QUESTION} -o model.json",
    "evaluate": f"shop.duckdb {_QUESTION} --method scorecard",
    "check": f'shop.duckdb {_QUESTION} --rule "has no purchase in the last 90 days"',
    "predict": "model.json shop.duckdb --top 100 --reasons -o scores.csv",
    "explain": "model.json shop.duckdb 10",
    "export": "model.json --to sql --dialect postgres",
    "infer": "network.json shop.duckdb customer.churned 10",
    "job add": f"complaints shop.duckdb {_QUESTION} --publish scores",
    "job apply": "complaints.toml --dry-run",
    "job run": "complaints --run-key 2026-03",
    "job score": "complaints --at 2026-02-20 --run-key 2026-02-20",
    "job monitor": "complaints --report monitor.html",
    "job promote": "complaints 2 --pin",
    "job rollback": 'complaints --note "the scores look wrong"',
    "job list": "--json",
    "job show": "complaints -o complaints.toml",
    "job diff": "complaints 1 2",
    "job remove": "complaints",
    "store upgrade": "--store jobs.duckdb",
}


def example_of(command: str) -> str:
    return f"foild {command} {EXAMPLES[command]}"
