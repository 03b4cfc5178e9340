"""A short name for each of General MIDI's 128 programs, eight to a family."""

_FAMILIES = (
    "piano, piano, piano, piano, electric piano, electric piano, harpsichord, clavinet",
    "celesta, glockenspiel, music box, vibraphone, marimba, xylophone, tubular bells, dulcimer",
    "organ, organ, organ, church organ, reed organ, accordion, harmonica, bandoneon",
    "guitar, guitar, " + "electric guitar, " * 5 + "guitar harmonics",
    "acoustic bass, bass, bass, fretless bass, slap bass, slap bass, synth bass, synth bass",
    "violin, viola, cello, contrabass, tremolo strings, pizzicato strings, harp, timpani",
    "strings, strings, synth strings, synth strings, choir, voice, synth voice, orchestra hit",
    "trumpet, trombone, tuba, muted trumpet, horn, brass, synth brass, synth brass",
    "soprano sax, alto sax, tenor sax, baritone sax, oboe, english horn, bassoon, clarinet",
    "piccolo, flute, recorder, pan flute, bottle, shakuhachi, whistle, ocarina",
    ", ".join(["synth lead"] * 8),
    ", ".join(["synth pad"] * 8),
    ", ".join(["synth effect"] * 8),
    "sitar, banjo, shamisen, koto, kalimba, bagpipe, fiddle, shanai",
    "bell, agogo, steel drums, woodblock, taiko, tom, synth drum, reverse cymbal",
    "fret noise, breath noise, seashore, birds, telephone, helicopter, applause, gunshot",
)

INSTRUMENT_NAMES = tuple(name for family in _FAMILIES for name in family.split(", "))
