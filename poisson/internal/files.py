"""Reading and writing files."""

from poisson.io.detection import read_any
from poisson.io.files.reading import errors_at, read_text
from poisson.io.files.streams import checked_standard_output
from poisson.io.files.writing import replacing, replacing_bytes
from poisson.io.saved.saving import SavedFormat, write_saved
from poisson.io.saved.spreadsheets import spreadsheet_text
from poisson.io.saved.work_folders import claim_folder
