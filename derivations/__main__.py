"""Write every note."""

from pathlib import Path

from derivations import NOTES, note
from replica.system.files import whole_file

if __name__ == "__main__":
    for name in NOTES:
        with whole_file(Path(__file__).with_name("output") / f"{name}.tex") as stream:
            stream.write(note(name).encode())
        print(f"derivations/output/{name}.tex")
