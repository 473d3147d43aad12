import shutil

import pytest

from support.editing import Editor


@pytest.fixture(scope="session")
def shared_editor(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("work space é"), "--stdio")
    yield editor
    editor.stop()


@pytest.fixture
def editor(shared_editor):
    """Each test starts with no open buffer, and an empty workspace."""
    yield shared_editor
    shared_editor.close_all()
    shutil.rmtree(shared_editor.folder)
    shared_editor.folder.mkdir()
