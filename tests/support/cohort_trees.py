"""Generated trees with the documented layouts of cohorts that we do not have."""

from support.recording_files import Channel, wave, write_edf, write_text

REST_PHASES = {1: (1, 3), 2: (1, 4), 3: (1, 4)}


def touch(folder, *names):
    for name in names:
        write_text(folder / name, name)
    return folder


def write_aszed(folder, people, *, signal=None, sessions=(2, 3), phases=(1, 2, 3, 4)):
    """`people` maps a number to (category, subsets). `signal(category, sfreq)` gives 5 s."""
    rows = ["sn,age,gender,category,language,node"]
    for number, (category, subsets) in people.items():
        rows.append(f"subject_{number},{20 + number},{'FM'[number % 2]},{category},Yoruba,node_1")
        for subset in subsets:
            labels, sfreq = ("{}[{}]", 200) if subset == 1 else ("EEG {}-LE", 256)
            person = folder / f"ASZED/version_1.1/node_1/subset_{subset}/subject_{number}"
            for session, phase in ((s, p) for s in sessions for p in phases):
                data = signal(category, sfreq) if signal else wave(number + phase, 5 * sfreq)
                write_edf(
                    person / f"{session}/Phase {phase}.edf",
                    Channel(labels.format("Fp1", 1), data, sfreq),
                    Channel(labels.format("T3", 2), data[::-1], sfreq),
                )
                touch(person, f"{session}/Phase {phase}.gnr", f"{session}/Phase {phase}.kmp")
    write_text(folder / "ASZED_SpreadSheet.csv", "\n".join(rows) + "\n")
    return folder
