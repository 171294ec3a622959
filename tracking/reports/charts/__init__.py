"""Plotly figures and the HTML report: results in, figures out."""
