"""Writes the binary formats that no installed library writes, from their specifications."""

import struct

import numpy as np

from support.recording_files import write_text


def write_xdf(path, *streams):
    """Each stream is (type, nominal rate, {label: values}, stamps)."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (kind, sfreq, channels, stamps) in enumerate(streams, 1):
        each = "<channel><label>{}</label><unit>microvolts</unit></channel>"
        header = (
            f"<info><name>s{number}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
            f"<channel_count>{len(channels)}</channel_count><channel_format>double64"
            f"</channel_format><desc><channels>{''.join(map(each.format, channels))}</channels>"
            "</desc></info>"
        )
        content += chunk(2, struct.pack("<I", number) + header.encode())
        rows = list(zip(stamps, *channels.values(), strict=True))
        for part in (rows[i : i + 100] for i in range(0, len(rows), 100)):
            samples = b"".join(struct.pack(f"<B{len(row)}d", 8, *row) for row in part)
            content += chunk(3, struct.pack("<IBI", number, 4, len(part)) + samples)
    path.write_bytes(content)
    return path


def _counts(channels, microvolts, dtype="<i2"):
    return (np.column_stack(list(channels.values())) / microvolts).round().astype(dtype)


def _placed(size, fields):
    content = bytearray(size)
    for at, value in fields.items():
        content[at : at + len(value)] = value
    return bytes(content)


def write_nihon_kohden(path, channels, sfreq):
    """Its electrodes 0 and 1 are Fp1 and Fp2."""
    counts = _counts({**channels, "marks": 0 * channels["Fp1"]}, 6400 / 65536, int) + 0x8000
    fields = {0: b"EEG-1100C V01.00", 0x81: b"EEG-1100C V01.00", 0x91: struct.pack("<BI", 1, 0x400)}
    fields |= {0x411: struct.pack("<BI", 1, 0x17FE), 0x17FE: b"\1"}
    fields[0x1818] = struct.pack("<HI", sfreq, len(counts) * 10 // sfreq)
    fields[0x1824] = b"\2" + b"".join(bytes([name == "Fp2"]).ljust(10, b"\0") for name in channels)
    path.write_bytes(_placed(0x1825 + 20, fields) + counts.astype("<u2").tobytes())
    return path


def write_neuroscan(path, channels, sfreq, dtype="<i2", stated_samples=None):
    counts, size = _counts(channels, 0.1, dtype), 900 + 75 * len(channels)
    fields = {0: b"Version 3.0", 225: b"01/01/24\0\00010:00:00", 370: struct.pack("<H", 2)}
    fields |= {376: struct.pack("<H", sfreq), 864: struct.pack("<i", len(counts))}
    if stated_samples is not None:
        fields[864] = struct.pack("<i", stated_samples)
    fields[886] = struct.pack("<i", size + counts.nbytes)
    for i, name in enumerate(channels):
        at = 900 + 75 * i
        fields |= {at: name.encode(), at + 19: struct.pack("<ff", i, 1 - i)}
        fields |= {at + 59: struct.pack("<f", 20.48), at + 71: struct.pack("<f", 1)}
    path.write_bytes(_placed(size, fields) + counts.tobytes() + struct.pack("<Bii", 2, 0, 0))
    return path


def write_persyst(path, channels, sfreq):
    _counts(channels, 0.1).tofile(path.with_suffix(".dat"))
    names = "".join(f"{name}={i + 1}\n" for i, name in enumerate(channels))
    return write_text(
        path,
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={sfreq}\n"
        f"HeaderLength=0\nCalibration=0.1\nWaveformCount=2\nDataType=0\n[ChannelMap]\n{names}"
        "[Patient]\nFirst=Jane\nLast=Doe\nSex=f\nHand=r\nBirthDate=01/02/90\n"
        "TestDate=01/01/2024\nTestTime=10:00:00\n[Comments]\n",
    )


def write_nicolet(path, channels, sfreq):
    counts = _counts(channels, 0.1)
    counts.tofile(path)
    write_text(
        path.with_suffix(".head"),
        f"elec_names=[{','.join(channels)}]\nsample_freq={sfreq}\nconversion_factor=0.1\n"
        f"num_channels=2\nnum_samples={len(counts)}\nstart_ts=2024-01-01 10:00:00.000\n",
    )
    return path


def write_bci2000(path, channels, sfreq, kind="int16", gain="0.1"):
    lines = (
        "[ State Vector Definition ]\r\nRunning 8 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source:Signal%20Properties float SamplingRate= {sfreq}Hz 256Hz 1 % // rate\r\n"
        f"Source floatlist SourceChGain= 2 {gain} {gain} 0.003 % % // gain\r\n"
        "Source floatlist SourceChOffset= { a b } 7 7 0 % % // offset\r\n"
        f"Source list ChannelNames= 2 {' '.join(channels)} // names\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 2 StatevectorLen= 3 DataFormat= {}\r\n"
    header = first.format(len(first.format(0, kind) + lines), kind) + lines
    frames = np.zeros(len(channels["Fp1"]), [("values", kind, (2,)), ("states", "u1", (3,))])
    frames["values"] = _counts(channels, 0.1) + 7
    path.write_bytes(header.encode() + frames.tobytes())
    return path


def write_gdf(path, channels, sfreq):
    """Version 1.25, with records of one second."""
    counts = _counts(channels, 0.1).reshape(-1, sfreq, 2).transpose(0, 2, 1)
    fixed = b"GDF 1.25" + b"X X".ljust(160) + b"2024010110000000" + struct.pack("<q", 768)
    fixed += bytes(44) + struct.pack("<qIII", len(counts), 1, 1, 2)
    fields = [b" " * 80, b"uV".ljust(8), struct.pack("<d", -3276.8), struct.pack("<d", 3276.7)]
    fields += [struct.pack("<q", -32768), struct.pack("<q", 32767), b" " * 80]
    fields += [struct.pack("<i", sfreq), struct.pack("<i", 3), bytes(32)]
    signals = b"".join([name.encode().ljust(16) for name in channels] + [2 * f for f in fields])
    path.write_bytes(fixed + signals + counts.tobytes() + b"\1" + bytes(7))
    return path


def write_neuroelectrics(path, channels, sfreq):
    counts = _counts(channels, 2.4e6 / (6 * 8388607), ">i4")
    names = "".join(f"<Channel>{name}</Channel>" for name in channels)
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer><EEGSettings>"
        f"<TotalNumberOfChannels>2</TotalNumberOfChannels><EEGSamplingRate>{sfreq}"
        f"</EEGSamplingRate><NumberOfRecordsOfEEG>{len(counts)}</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{names}</EEGMontage></EEGSettings></nedf>"
    )
    sample = np.dtype([("eeg", "u1", (2, 3)), ("trigger", ">i4")])
    blocks = np.zeros(len(counts) // 5, [("motion", ">u2", (3,)), ("samples", sample, (5,))])
    blocks["samples"]["eeg"] = counts.view("u1").reshape(-1, 5, 2, 4)[..., 1:]
    path.write_bytes(header.encode().ljust(10240, b"\0") + blocks.tobytes())
    return path


def write_egi(path, channels, sfreq, *, in_counts):
    """Simple binary, whose channels are E1, E2 and so on."""
    values = _counts(channels, 5000 / 2**16, ">i2") if in_counts else _counts(channels, 1, ">f4")
    version, bits, span = (2, 16, 5000) if in_counts else (4, 0, 0)
    header = struct.pack(">i6hi", version, 2024, 1, 1, 10, 0, 0, 0)
    header += struct.pack(">5hih", sfreq, len(channels), 1, bits, span, len(values), 0)
    path.write_bytes(header + values.tobytes())
    return path
