"""Sound, subtitles and chapters as people record them, each made by ffmpeg."""

import math
import subprocess

import av
import numpy as np
import pytest

from edgetrack.drivers.video.file import read_frames
from tests.support.clips import ffmpeg
from tests.support.flash import beeps_s, flashes, flashes_s, lags_ms
from tests.support.renders import probed, rendered

IN_STEP_MS = 45
FAST = ["-c:v", "libx264", "-preset", "ultrafast"]


def counted_beeps_s(path, channel=0, track=0):
    """As a player hears them that counts samples, and looks at no time stamp but the first."""
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=track))
    loud = np.abs(np.concatenate([each.to_ndarray()[channel] for each in frames])) > 0.15
    lit_s = np.r_[-1, np.flatnonzero(loud) / frames[0].rate] + frames[0].time
    return lit_s[1:][np.diff(lit_s) > 0.3]


def assert_in_step(out, count, track=0):
    seen_s = flashes_s(out)
    assert len(seen_s) == count
    assert beeps_s(out, track) == pytest.approx(seen_s, abs=IN_STEP_MS / 1000)
    assert counted_beeps_s(out, track=track) == pytest.approx(seen_s, abs=IN_STEP_MS / 1000)


@pytest.mark.parametrize(
    ("name", "options", "suffix"),
    [
        ("a.mp4", ["aac"], ".mkv"),
        ("a.mkv", ["aac"], ".mp4"),
        ("a.ts", ["aac"], ".mp4"),
        ("a.ts", ["mp2"], ".mp4"),
        ("a.ts", ["ac3"], ".mov"),
        ("a.mov", ["pcm_s24le"], ".mp4"),
        ("a.mkv", ["libopus"], ".mp4"),
        ("a.mkv", ["libvorbis"], ".mkv"),
        ("a.avi", ["pcm_s16le"], ".mp4"),
        ("a.mkv", ["libmp3lame", "-ar", 11025], ".mp4"),
    ],
)
def test_every_sound_track_is_kept_in_step(tmp_path, name, options, suffix):
    ffmpeg(*flashes(), "-map", 0, "-map", 1, "-map", 1, "-c:a", *options, tmp_path / name)
    out = rendered(tmp_path / name, suffix)
    assert len(list(read_frames(out))) == 50
    for track in (0, 1):
        assert_in_step(out, 2, track)


def test_sound_that_plays_evenly_is_copied(tmp_path):
    ffmpeg(*flashes(), tmp_path / "a.mp4")
    with av.open(str(tmp_path / "a.mp4")) as a, av.open(str(rendered(tmp_path / "a.mp4"))) as b:
        assert list(map(bytes, a.demux(audio=0))) == list(map(bytes, b.demux(audio=0)))


LOSS = "noise=drop='between(pts*tb\\,0.9\\,1.06)+between(pts*tb\\,1.8\\,2.2)'"
FAST_CLOCK = ["-af", "aresample=49440,asetrate=48000,asetpts=PTS/1.03"]
OVERLAP = [
    "-af",
    "asetpts='PTS+gte(T,1)*0.2/TB',aresample=async=1,asetpts='PTS-clip(T-1,0,0.22)*0.91/TB'",
]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mkv", ["-c:a", "libopus", "-bsf:a", LOSS]),
        ("a.mp4", ["-c:a", "aac", "-bsf:a", LOSS]),
        ("a.mkv", ["-c:a", "pcm_s16le", *FAST_CLOCK]),
        ("a.mkv", ["-c:a", "aac", *FAST_CLOCK]),
        ("a.mkv", ["-c:a", "pcm_s16le", *OVERLAP]),
        ("a.mkv", ["-c:a", "flac", "-af", "aselect='gte(t,0.25)*not(between(t,0.7,1.3))'"]),
        ("a.mkv", ["-bsf:v", "setts=ts=PTS-40*between(N\\,20\\,20)-40*eq(N\\,45)"]),
    ],
)
def test_sound_keeps_its_time_stamps_through_gaps_overlaps_and_drift(tmp_path, name, options):
    ffmpeg(*flashes(seconds=4), *FAST, *options, tmp_path / name)
    assert max(map(abs, lags_ms(tmp_path / name))) < IN_STEP_MS
    assert_in_step(rendered(tmp_path / name), 4)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([], []),
        (["-af", "apad=pad_dur=0.3"], []),
        (["-af", "atrim=end=1.7"], []),
        ([], ["-output_ts_offset", 600]),
        (["-output_ts_offset", 600], ["-ar", 44100, "-ac", 2]),
    ],
)
def test_recordings_that_were_joined_each_keep_their_sound_in_step(tmp_path, first, second):
    for name, options in (("1.ts", first), ("2.ts", second)):
        ffmpeg(*flashes(), "-c:a", "aac", *options, tmp_path / name)
    (tmp_path / "a.ts").write_bytes(
        b"".join((tmp_path / f"{n}.ts").read_bytes() for n in (1, 2, 1))
    )
    out = rendered(tmp_path / "a.ts")
    assert flashes_s(out) == pytest.approx(0.4 + np.arange(6))
    assert_in_step(out, 6)


@pytest.mark.parametrize(
    ("count", "name"),
    [(n, "a.mkv") for n in (3, 4, 6, 7, 8, 10)] + [(3, "a.mov"), (4, "unused.mov")],
)
def test_every_channel_is_kept(tmp_path, count, name):
    turns = np.outer(np.arange(48000) / 48000, 500 * np.arange(1, count + 1))
    raw = (0.3 * 2**15 * np.sin(2 * np.pi * turns)).astype("<i2").tobytes()
    sound = ["-guess_layout_max", 0, "-f", "s16le", "-ar", 48000, "-ac", count, "-i", "-"]
    source = tmp_path / name
    odd = ["-af", "channelmap=0|1|2|3:FL+FR+SL+TC"] if name == "unused.mov" else []
    ffmpeg(*flashes(seconds=1)[:4], *sound, *odd, "-c:a", "pcm_s16le", source, feed=raw)
    if odd:  # a description for each channel, with the label 0
        data = source.read_bytes()
        start = data.index(b"chan") - 4
        end = start + int.from_bytes(data[start : start + 4])
        atom = (24 + 80).to_bytes(4) + b"chan" + bytes(12) + (4).to_bytes(4) + bytes(80)
        data = bytearray(data[:start] + atom + data[end:])
        for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"sowt"):
            at = data.rindex(parent, 0, start) - 4
            size = int.from_bytes(data[at : at + 4]) + len(atom) - (end - start)
            data[at : at + 4] = size.to_bytes(4)
        source.write_bytes(data)
        with av.open(str(source)) as container:
            assert "UNSD" in container.streams.audio[0].layout.name
    out, pitches_hz = rendered(source), []
    for track in range(math.ceil(count / 8)):
        command = [
            "ffmpeg",
            "-v",
            "error",
            "-i",
            out,
            "-map",
            f"a:{track}",
            "-t",
            "0.5",
            "-f",
            "f32le",
            "-",
        ]
        channels = np.frombuffer(subprocess.check_output(command), "f4").reshape(24000, -1).T
        assert channels.std(axis=1) == pytest.approx(0.21, abs=0.03)
        pitches_hz += list(2 * np.abs(np.fft.rfft(channels)).argmax(axis=1))
    assert pitches_hz == [500 * (n + 1) for n in range(count)]


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    """As OBS records: the first track is silent, and the second is the default."""
    folder = tmp_path_factory.mktemp("studio")
    (folder / "a.srt").write_text(
        "1\n00:00:00,400 --> 00:00:00,900\nEins\n\n2\n00:00:01,400 --> 00:00:02,400\nZwölf\n\n"
        "3\n00:00:03,400 --> 00:00:03,800\nDrei\n"
    )
    chapters = "".join(
        f"[CHAPTER]\nTIMEBASE=1/1\nSTART={a}\nEND={b}\ntitle={name}\n"
        for a, b, name in ((0, 1, "Hymn"), (1, 3, "Sermon"), (3, 4, "Notices"))
    )
    (folder / "a.txt").write_text(
        f";FFMETADATA1\ntitle=Sunday\nlocation=+48.85+002.29/\n{chapters}"
    )
    inputs = [
        *flashes(seconds=4),
        "-i",
        folder / "a.srt",
        "-i",
        folder / "a.txt",
        "-map_metadata",
        3,
    ]
    maps = [
        "-map",
        0,
        "-map",
        1,
        "-map",
        1,
        "-map",
        2,
        "-filter:a:0",
        "volume=0",
        "-c:a:0",
        "flac",
        "-c:a:1",
        "aac",
        "-g",
        10,
    ]
    names = [
        each
        for track, name, language in (
            ("a:0", "Desktop", "eng"),
            ("a:1", "Mikrofon Süd", "deu"),
            ("s:0", "Untertitel", "deu"),
        )
        for each in (
            f"-metadata:s:{track}",
            f"title={name}",
            f"-metadata:s:{track}",
            f"language={language}",
        )
    ]
    roles = [
        "-disposition:a:0",
        "comment",
        "-disposition:a:1",
        "default",
        "-disposition:s:0",
        "default",
    ]
    ffmpeg(*inputs, *maps, *names, *roles, folder / "studio.mkv")
    return folder / "studio.mkv"


def cues(path):
    text = subprocess.check_output(
        ["ffmpeg", "-v", "error", "-copyts", "-i", path, "-f", "ass", "-"], text=True
    )
    rows = [line.split(",", 9) for line in text.splitlines() if line.startswith("Dialogue")]
    return [row[9] for row in rows], [float(each[5:]) for row in rows for each in row[1:3]]


@pytest.mark.parametrize("suffixes", [[".mp4"], [".mkv"], [".mov"], [".mp4", ".mkv"]])
def test_names_roles_subtitles_and_chapters_are_kept(studio, suffixes):
    out = studio
    for suffix in suffixes:
        out = rendered(out, suffix)
    found = probed(out)
    tracks = [each for each in found["streams"] if each["codec_type"] in ("audio", "subtitle")]
    assert [each["tags"].get("title") or each["tags"]["handler_name"] for each in tracks] == [
        "Desktop",
        "Mikrofon Süd",
        "Untertitel",
    ]
    assert [each["tags"]["language"].replace("ger", "deu") for each in tracks] == [
        "eng",
        "deu",
        "deu",
    ]
    assert [each["disposition"]["default"] for each in tracks] == [0, 1, 1]
    assert tracks[0]["disposition"]["comment"]
    assert [each["tags"]["title"] for each in found["chapters"]] == ["Hymn", "Sermon", "Notices"]
    assert [float(each["start_time"]) for each in found["chapters"]] == pytest.approx(
        [0, 1, 3], abs=0.045
    )
    assert found["format"]["tags"]["title"] == "Sunday" and "48.85" not in str(found)
    words, times_s = cues(out)
    assert words == ["Eins", "Zwölf", "Drei"]
    assert np.array(times_s) - flashes_s(out)[0] == pytest.approx([0, 0.5, 1, 2, 3, 3.4], abs=0.045)
    assert_in_step(out, 4, track=1)


@pytest.mark.parametrize("form", [".mkv", ".mp4", ".ts"])
def test_a_span_is_cut_from_every_track(studio, form):
    source = studio.with_name("copy" + form)
    ffmpeg(
        "-i",
        studio,
        "-map",
        "v",
        "-map",
        "a:1",
        "-map",
        "s",
        "-c",
        "copy",
        *{".ts": ["-sn"], ".mp4": ["-c:s", "mov_text"]}.get(form, []),
        source,
    )
    out = rendered(source, span=(2, 3.6))
    assert len(list(read_frames(out))) == 40
    assert flashes_s(out) == pytest.approx([0.4, 1.4], abs=0.002)
    assert_in_step(out, 2)
    found = probed(out)
    assert float(found["format"]["duration"]) == pytest.approx(1.6, abs=0.045)
    if form != ".ts":
        assert [each["tags"]["title"] for each in found["chapters"]] == ["Sermon", "Notices"]
        assert cues(out) == (["Zwölf", "Drei"], pytest.approx([0, 0.4, 1.4, 1.6], abs=0.045))


def test_a_span_that_starts_on_a_held_frame_loses_no_sound(tmp_path):
    held = ["-vf", "select='not(between(t,1,3))'", "-fps_mode", "vfr"]
    ffmpeg(*flashes(seconds=4), *held, tmp_path / "a.mp4")
    out = rendered(tmp_path / "a.mp4", span=(2, 4))
    assert flashes_s(out) == pytest.approx([1.4], abs=0.002)
    assert beeps_s(out) == pytest.approx([0.4, 1.4], abs=0.045)
