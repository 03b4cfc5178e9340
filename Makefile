# Every target makes the environment that it needs. PYTHON chooses the interpreter, and BIN
# names the bin folder of an environment to use as it is.
PYTHON ?= python3
VENV ?= .venv
OUT ?= out
CMD ?= drums
CORPUS ?= fixtures
PYTHONS ?= 3.11 3.12 3.13
export IN OUT CORPUS

ifdef BIN
needs =
else
BIN = $(VENV)/bin
needs = $(VENV)/has-$(1)
endif

TRIO = fixtures/parts/trio/mix.flac --score fixtures/parts/trio/score.mid
ROOM = fixtures/array/talkers/mix.flac --mics fixtures/array/talkers/mics.csv
JOBS = $(patsubst -j%,%,$(filter -j%,$(MAKEFLAGS)))

.PHONY: demo smoke batch test test-windows test-all fuzz quality rendered bench train fixtures

demo: $(call needs,base)
	$(BIN)/nmfsep transcribe fixtures/piano/passage/audio.flac --stems --report -o "$$OUT/piano"
	$(BIN)/nmfsep transcribe $(TRIO) --stems --report -o "$$OUT/trio"
	$(BIN)/nmfsep nmfd fixtures/kit/loop/mix.flac --report -o "$$OUT/loop"
	$(BIN)/nmfsep drums fixtures/drums/song/mix.flac --kit --report -o "$$OUT/song"
	$(BIN)/nmfsep separate-array $(ROOM) --report -o "$$OUT/room"
	$(BIN)/nmfsep doa $(ROOM) --report -o "$$OUT/room"
	@echo "Open any report.html under $$OUT to listen."

smoke: $(call needs,base)
	$(BIN)/python -m tests.smoke

# nmfsep decides what to redo, by content: make knows only times, and splits names at spaces.
batch: $(call needs,base)
	@test -n "$$IN" || { echo "usage: make batch IN=folder CMD=drums ARGS=... OUT=out" >&2; exit 2; }
	$(BIN)/nmfsep $(CMD) --skip-existing $(if $(filter -j%,$(MAKEFLAGS)),-j $(or $(JOBS),0)) \
		$(ARGS) -o "$$OUT" -- "$$IN"

test: $(call needs,test)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -rs

test-windows: $(call needs,base)
	@command -v wine >/dev/null || .ci/apt-install wine wine64
	$(BIN)/python -m tests.windows.wine -m pytest -q -rs tests/windows $(ARGS)

test-all:
	for version in $(PYTHONS); do \
		$(MAKE) test PYTHON=python$$version VENV=.venv-$$version || exit 1; \
	done

fuzz: $(call needs,base)
	$(BIN)/python -m tests.fuzz $(SECONDS)

quality: $(call needs,$(if $(findstring --words,$(ARGS)),words,quality))
	$(BIN)/python -m bench.quality "$$CORPUS" $(ARGS)

rendered: $(call needs,quality)
	$(BIN)/python -m bench.rendered .cache/rendered
	$(BIN)/python -m bench.quality .cache/rendered --defaults
	$(BIN)/python -m bench.loops

bench: $(call needs,cluster) .venv-peers/has-peers
	$(BIN)/python -m bench.speed --peers .venv-peers/bin $(ARGS)

train: $(call needs,train)
	$(BIN)/python -m training.transcription
	$(BIN)/python -m training.voice
	$(BIN)/python -m training.drums
	$(BIN)/python -m training.kit
	$(BIN)/python -m training.beats
	$(BIN)/python -m training.array

fixtures: $(call needs,train)
	$(BIN)/python -m fixtures.make_music
	$(BIN)/python -m fixtures.make_parts
	$(BIN)/python -m fixtures.make_array

$(VENV)/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "nmfsep needs Python 3.11+: set PYTHON=")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/pip install -q --disable-pip-version-check -e '.$(if $(filter base,$*),,[$*])'
	touch $@

# basic-pitch and libnmfd pin old packages that they do not need here.
.venv-peers/has-peers: bench/speed/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install -q torch==2.13.0 -r $<
	.venv-peers/bin/pip install -q --no-deps basic-pitch==0.4.0 libnmfd==1.0.0
	.venv-peers/bin/pip install -q -e .
	touch $@
