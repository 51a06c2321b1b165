import re
import shutil
import subprocess

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from odfviewer.io.files.quoting import shell_command

AWKWARD = [
    "R&D\\a^b.nii",
    "two words",
    "",
    'say "a&b"',
    "C:\\my scans\\",
    "%PATH%",
    "a|b>c",
    "$HOME `x`",
    "it's",
    "a,b;c",
]


def after_the_prompt(line):
    """What cmd.exe passes on. It fails at whatever the prompt would act on itself."""
    assert not re.search(r"%\w+%", line)
    passed, quoted, characters = "", False, iter(line)
    for character in characters:
        quoted ^= character == '"'
        assert quoted or character not in "&|<>()"
        passed += next(characters) if character == "^" and not quoted else character
    return passed


def as_a_program_splits(line):
    """The rules of Microsoft's C runtime."""
    words, word, quoted = [], None, False
    while line:
        slashes = re.match(r'(\\*)"', line)
        if slashes:
            word, line = (word or "") + "\\" * (len(slashes[1]) // 2), line[slashes.end() :]
            if len(slashes[1]) % 2:
                word += '"'
            elif quoted and line.startswith('"'):
                word, line = word + '"', line[1:]
            else:
                quoted = not quoted
        elif line[0] == " " and not quoted:
            words, word, line = [*words, word], None, line[1:]
        else:
            word, line = (word or "") + line[0], line[1:]
    return [*words, word]


@given(st.lists(st.text('a &^|<>()%"\\é', max_size=8), min_size=1, max_size=4))
@example(AWKWARD)
def test_windows_gets_each_word_back(words):
    assert as_a_program_splits(after_the_prompt(shell_command(words, windows=True))) == words


def test_plain_words_stay_plain():
    assert shell_command(["odfviewer", "C:\\a.nii", "--lmax", "8"], windows=True) == "odfviewer C:\\a.nii --lmax 8"


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_a_posix_shell_gets_each_word_back():
    line = shell_command(["printf", "%s\\n", *AWKWARD], windows=False)
    assert subprocess.run(["sh", "-c", line], capture_output=True, text=True, check=True).stdout.splitlines() == AWKWARD
