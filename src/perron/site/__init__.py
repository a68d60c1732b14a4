"""Websites: a crawl, a folder of HTML or a crawler's export becomes a graph by one set of rules.

Crawls and folders give `page.Page` records, which become the rows of an export. Every export
becomes a `survey.Survey` of plain facts, and `rules` alone decides which of them count.
"""
