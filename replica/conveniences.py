"""Joins the formats to the classes that offer them; see `symfun.common.hooks`."""

from replica.catalogues import collection, entries
from replica.export import catalogue_files, lemma_report, notebook
from replica.moments import lemma

collection.EXPORT.fill(catalogue_files.export_catalogue)
collection.SAVE.fill(catalogue_files.save_catalogue)
collection.LOAD.fill(catalogue_files.load_catalogue)
collection.DISPLAY.fill(notebook.catalogue_display)
entries.DISPLAY.fill(notebook.entry_display)
lemma.TEXT.fill(lemma_report.lemma_text)
lemma.DISPLAY.fill(lemma_report.lemma_display)
