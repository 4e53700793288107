from wdnopt_core import InputError, NetworkLoader, Source

_PREFIX = "my_loader:"


class MyLoaderLoader(NetworkLoader):
    """`my_loader:N` is a made-up ring main of N junctions, fed by one reservoir."""

    name = "my_loader"

    def load(self, reference: object) -> Source | None:
        if not (isinstance(reference, str) and reference.startswith(_PREFIX)):
            return None
        size = reference.removeprefix(_PREFIX)
        if not size.isdecimal() or int(size) < 3:
            raise InputError(f"{size!r} is not a number of junctions. Write 3 or more.")
        count = int(size)
        lines = [
            "[JUNCTIONS]",
            *(f"J{n} 10 5" for n in range(count)),
            "[RESERVOIRS]",
            "Source 60",
            "[PIPES]",
            "Feed Source J0 500 250 130",
            *(f"P{n} J{n} J{(n + 1) % count} 400 150 130" for n in range(count)),
            "[OPTIONS]",
            "Units LPS",
        ]
        return Source(reference, "\n".join(lines).encode())
