site_name: foild
site_description: Short, readable rules across the tables of a database
use_directory_urls: false # so that the site also opens from a folder
hooks: [manual/hooks.py]
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
  navigation_depth: 2
extra_css: [manual.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - tutorial.md
  - How to:
      - how-to/churn.md
      - how-to/questions.md
      - how-to/own-rules.md
      - how-to/no-keys.md
      - how-to/avoid-leaks.md
      - how-to/big-data.md
      - how-to/pipelines.md
      - how-to/dbt.md
      - how-to/compose.md
      - how-to/spark.md
      - how-to/sklearn.md
      - how-to/bias.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/tasks.md
      - reference/results.md
      - reference/jobs.md
      - reference/python.md
      - reference/python-api.md
      - reference/language.md
      - reference/conditions.md
      - reference/time.md
      - reference/databases.md
      - reference/files.md
      - reference/keys.md
      - reference/export.md
      - reference/report.md
      - reference/prolog.md
      - reference/model-file.md
      - reference/benchmarks.md
      - reference/glossary.md
  - Explanation:
      - explanation/methods.md
      - explanation/rules.md
      - explanation/scorecard.md
      - explanation/boosting.md
      - explanation/trees.md
      - explanation/leaks.md
      - explanation/job-safety.md
      - explanation/estimators.md
      - explanation/scaling.md
      - explanation/foil-d.md
      - explanation/myopia.md
      - explanation/search.md
      - explanation/ensembles.md
      - explanation/clpbn.md
      - explanation/architecture.md
      - explanation/extending.md
