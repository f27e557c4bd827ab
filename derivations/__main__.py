"""Write every note."""

from pathlib import Path

from derivations import NOTES, note
from derivations.particle_preserving import FIGURE, page_curves
from replica.system.files import whole_file

if __name__ == "__main__":
    files = {f"{name}.tex": note(name).encode() for name in NOTES} | {FIGURE: page_curves()}
    for name, content in files.items():
        with whole_file(Path(__file__).with_name("output") / name) as stream:
            stream.write(content)
        print(f"derivations/output/{name}")
