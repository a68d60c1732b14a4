"""Small sites, on disk and on loopback."""


def links_to(*urls):
    return "".join(f'<a href="{url}">link</a>' for url in urls)


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder
