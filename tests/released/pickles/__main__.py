"""With a release and the parent of this folder on the path: python -m pickles DIRECTORY"""

import sys
import warnings
from pathlib import Path

from pickles import archive

warnings.simplefilter("ignore")
archive.write(Path(sys.argv[1]))
