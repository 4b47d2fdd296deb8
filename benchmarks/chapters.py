from tests.chapters import NOTEBOOKS as NOTEBOOKS
from tests.chapters import definitions as definitions
