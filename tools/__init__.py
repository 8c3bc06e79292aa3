"""The book's pipeline: Jupytext, then papermill, then Jupyter Book."""
