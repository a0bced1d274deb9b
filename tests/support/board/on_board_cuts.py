"""Runs in MicroPython: what littlefs holds after a power cut in each write of a journal.

Arguments: a flash image, and the journal as JSON pairs of address and hex. Prints one line a cut,
with the hash of every file.
"""

import binascii
import hashlib
import json
import sys

import vfs

BLOCK = 4096


class Ram:
    """A block device that leaves `image` as it is, and keeps its own changes."""

    def __init__(self, image):
        self.image, self.changed = memoryview(image), {}

    def put(self, address, data):
        block, offset = divmod(address, BLOCK)
        if block not in self.changed:
            self.changed[block] = memoryview(bytearray(self.block(block)))
        self.changed[block][offset : offset + len(data)] = data

    def block(self, block):
        return self.changed.get(block) or self.image[block * BLOCK : (block + 1) * BLOCK]

    def readblocks(self, block, buffer, offset=0):
        buffer[:] = self.block(block)[offset : offset + len(buffer)]

    def writeblocks(self, block, data, offset=0):
        self.put(block * BLOCK + offset, data)

    def ioctl(self, operation, argument):
        if operation == 6:
            self.put(argument * BLOCK, b"\xff" * BLOCK)
        return {4: len(self.image) // BLOCK, 5: BLOCK}.get(operation, 0)


def hashes(files, folder, found):
    for name, kind, *_ in list(files.ilistdir(folder or "/")):
        path = folder + "/" + name
        if kind == 0x4000:
            found[path] = "folder"
            hashes(files, path, found)
        else:
            with files.open(path, "rb") as file:
                found[path] = binascii.hexlify(hashlib.sha256(file.read()).digest()).decode()
    return found


def inspect(device):
    files = vfs.VfsLfs2(device, readsize=256)
    with files.open("/probe", "w") as file:  # littlefs mends itself at the first write
        file.write("still writable")
    files.remove("/probe")
    print(json.dumps(hashes(files, "", {})))


with open(sys.argv[-2], "rb") as source:
    image = bytearray(source.read())
with open(sys.argv[-1]) as source:
    journal = json.load(source)
for address, text in journal:
    data = binascii.unhexlify(text)
    torn = Ram(image)
    torn.put(address, data[: len(data) // 2])
    inspect(torn)
    image[address : address + len(data)] = data
    inspect(Ram(image))
