//! Archives with right checksums: those with false content, and those from a later cslp.

use super::*;
use crate::Natural;
use crate::archive::codec::{Codec, columns, general};
use crate::archive::container::layout::{BlockFields, Head, KIND_BLOCK, KIND_END, checksum};
use crate::archive::container::write::{FrameWriter, seal};
use crate::collage::{Collage, Facts, Rule};
use crate::search::{Line, Searcher, Sink};
use crate::{Pattern, PatternOptions};

pub(super) fn forge(write: impl FnOnce(&mut FrameWriter<'_>) -> Result<(), Error>) -> Vec<u8> {
    let mut archive = Vec::new();
    let mut frames = FrameWriter::new(&mut archive, 0);
    write(&mut frames).and_then(|()| frames.finish()).unwrap();
    archive
}

fn general_block(collage: &Collage, facts: Facts) -> (BlockFields, Vec<u8>) {
    let mut payload = Vec::new();
    general::encode(collage, &mut payload);
    (seal(Codec::General, facts, None, &mut payload), payload)
}

fn true_block(notation: &str) -> (BlockFields, Vec<u8>) {
    let collage = Collage::parse(notation);
    general_block(&collage, collage.lower().unwrap().facts())
}

pub(super) fn raw_block(text: &[u8]) -> (BlockFields, Vec<u8>) {
    (
        seal(Codec::Raw, Facts::of_text(text), None, &mut text.to_vec()),
        text.to_vec(),
    )
}

fn verify(archive: &[u8]) -> Result<(), Error> {
    let [file, pipe] =
        both_ways(archive).map(|input| input.extract(&Span::ALL, Extraction::default()));
    assert_eq!(file.is_ok(), pipe.is_ok());
    file
}

#[track_caller]
fn assert_refused(archive: &[u8], cause: &str) {
    let message = verify(archive).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn every_false_fact_is_refused_in_short_long_and_raw_blocks() {
    let lies: [fn(&mut Facts); 7] = [
        |facts| facts.bytes += &Natural::ONE,
        |facts| facts.bytes = &facts.bytes - &Natural::ONE,
        |facts| facts.bytes = "9".repeat(70).parse().unwrap(),
        |facts| facts.newlines += &Natural::ONE,
        |facts| facts.first_byte += 1,
        |facts| facts.last_byte += 1,
        |facts| facts.has_nul = true,
    ];
    let long = format!(r#"A = "ab\n" ^ 1{}"#, "0".repeat(60));
    for (fields, body) in [
        true_block(r#"A = "ab\n" ^ 9"#),
        true_block(&long),
        raw_block(b"ab\n"),
    ] {
        verify(&forge(|frames| frames.push(fields.clone(), &body))).unwrap();
        for lie in lies {
            let mut fields = fields.clone();
            lie(&mut fields.facts);
            let archive = forge(|frames| frames.push(fields, &body));
            assert_refused(&archive, "invalid block");
            assert!(Input::from_bytes(archive).survey().is_err());
        }
    }
}

#[test]
fn the_text_checksum_is_compared_whether_the_text_is_expanded_or_spelled() {
    for count in [10, 20_000_000] {
        let (mut fields, body) = true_block(&format!(r#"A = "ab" ^ {count}"#));
        fields.text_checksum = Some(checksum(&b"ab".repeat(count)));
        verify(&forge(|frames| frames.push(fields.clone(), &body))).unwrap();
        fields.text_checksum = Some(1);
        assert_refused(&forge(|frames| frames.push(fields, &body)), "its checksum");
    }
}

#[test]
fn invalid_rules_are_refused() {
    for (rules, sequence) in [
        (vec![Rule::DropFirst(97, 2.into())], vec![256]),
        (vec![Rule::Pair(97, 98)], vec![257]),
    ] {
        let (fields, body) = general_block(&Collage { rules, sequence }, Facts::of_text(b"ab"));
        assert_refused(&forge(|frames| frames.push(fields, &body)), "invalid block");
    }
}

#[test]
fn a_false_place_and_a_false_index_are_refused() {
    let (mut fields, body) = raw_block(b"text");
    let unlisted =
        |fields: &BlockFields| forge(|frames| frames.section(KIND_BLOCK, &fields.encode(), &body));
    assert_refused(&unlisted(&fields), "its index and its blocks disagree");
    fields.place.offset = 9.into();
    assert_refused(&unlisted(&fields), "stated place");
}

#[test]
fn absurd_sizes_are_refused_without_being_allocated() {
    let header = &forge(|_| Ok(()))[..6];
    let huge_body = Head::encode(KIND_BLOCK, 6, b"", usize::MAX);
    assert_refused(&[header, &huge_body].concat(), "impossible size");
    let long_body = Head::encode(KIND_BLOCK, 6, b"", u32::MAX as usize);
    assert_refused(&[header, &long_body].concat(), "cut short");

    let endless_index = b"\x01\xFD\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x7F";
    let head = Head::encode(KIND_END, 6, endless_index, 4);
    let size = (head.len() + endless_index.len() + 4) as u32;
    let archive = [header, &head, endless_index, &size.to_le_bytes()].concat();
    assert!(frames(&archive).is_none());
    assert_refused(&archive, "index is unreadable");
}

#[test]
fn sections_that_claim_to_hold_one_another_are_not_all_read() {
    let mut archive = forge(|_| Ok(()))[..6].to_vec();
    let (fields, _) = raw_block(b"text");
    for _ in 0..1000 {
        archive.extend(Head::encode(
            KIND_BLOCK,
            archive.len() as u64,
            &fields.encode(),
            50_001,
        ));
        archive.extend(fields.encode());
    }
    archive.resize(100_000, 0);
    for input in both_ways(&archive) {
        let read: usize = input
            .blocks()
            .flatten()
            .map(|block| block.stored_size())
            .sum();
        assert!(read <= 2 * archive.len());
    }
}

#[test]
fn optional_additions_are_skipped_and_others_ask_for_a_newer_cslp() {
    let (fields, body) = raw_block(b"text");
    let with_section = |kind| {
        forge(|frames| {
            frames.push(fields.clone(), &body)?;
            frames.section(kind, b"new fields", b"new body")?;
            frames.push(fields.clone(), &body)
        })
    };
    for input in both_ways(&with_section(0x80)) {
        assert_eq!(span_of(input, &Span::ALL).unwrap(), b"texttext");
    }
    assert_refused(&with_section(0x7F), "kind 127 needs a newer cslp");

    let mut extended = [fields.encode().as_slice(), b"more"].concat();
    extended[1] |= 0x40;
    assert_eq!(BlockFields::parse(&extended).as_ref(), Some(&fields));

    let unknown = BlockFields {
        codec: 99,
        ..fields
    };
    let mut archive = forge(|frames| frames.push(unknown, &body));
    assert_refused(&archive, "codec 99, which needs a newer cslp");
    archive[5] = 2;
    assert_refused(&archive, "format version 2 is newer");
}

#[test]
fn an_astronomic_text_is_read_anywhere_and_as_a_stream() {
    let lines = format!("1{}", "0".repeat(60));
    let (fields, body) = true_block(&format!("A = \"tick\\n\" ^ {lines}\ntext = A \"end\""));
    let archive = forge(|frames| (0..2).try_for_each(|_| frames.push(fields.clone(), &body)));
    let line: Natural = lines.parse().unwrap();
    let around_the_cut = Span::lines(line.clone(), Some(&line + &2.into()));
    let near_the_end = Span::bytes(format!("{lines}0").parse::<Natural>().unwrap(), None);
    for (span, text) in [
        (around_the_cut, "tick\nendtick\ntick\n"),
        (near_the_end, "ck\nend"),
    ] {
        for input in both_ways(&archive) {
            assert_eq!(span_of(input, &span).unwrap(), text.as_bytes());
        }
    }
    let mut start = Vec::new();
    Input::from_bytes(archive)
        .into_text()
        .take(5_000_000)
        .read_to_end(&mut start)
        .unwrap();
    assert!(start == b"tick\n".repeat(1_000_000));
}

struct Spelled(usize);

impl Sink for Spelled {
    fn line(&mut self, line: &Line<'_>) -> std::io::Result<()> {
        self.0 += line.text.bytes().map_or(0, <[u8]>::len);
        Ok(())
    }

    fn damage(&mut self, error: Error) -> std::io::Result<()> {
        Err(std::io::Error::other(error))
    }
}

#[test]
fn a_search_of_forged_columns_fails_cleanly_or_agrees_with_their_text() {
    let patterns = ["ok", "g[h-k]", "[0-9]7[0-9]*3", "a1"]
        .map(|regex| Pattern::new(&[regex], &PatternOptions::default()).unwrap());
    let search = |pattern, bytes: &[u8]| {
        let (searcher, mut spelled) = (
            Searcher::new(pattern, Default::default()).unwrap(),
            Spelled(0),
        );
        let found = searcher.search(Input::from_bytes(bytes.to_vec()), &mut spelled);
        found.ok().map(|summary| (summary.selected, spelled.0))
    };
    let (mut failed, mut agreed) = (0, 0);
    for seed in 0..30 {
        let (rng, mut payload) = (&mut fastrand::Rng::with_seed(seed), Vec::new());
        let mut text = crate::columns::random::text(rng, [200, 2500][seed as usize % 2]);
        text.retain(|byte| matches!(byte, b'\n' | b' '..=b'~'));
        let codec = columns::Encoder::default().encode(&text, false, &mut payload);
        for round in 0..40 {
            let (mut forged, pattern) = (payload.clone(), &patterns[round % 4]);
            forged[rng.usize(..payload.len()) >> rng.u32(..6)] ^= 1 << rng.u32(..8);
            let fields = seal(codec, Facts::of_text(&text), None, &mut forged);
            let archive = forge(|frames| frames.push(fields, &forged));
            let found = search(pattern, &archive);
            failed += usize::from(found.is_none());
            if let Ok(text) = span_of(Input::from_bytes(archive), &Span::ALL)
                && text.is_ascii()
            {
                assert!(
                    found == search(pattern, &text),
                    "seed {seed}, round {round}"
                );
                agreed += 1;
            }
        }
    }
    assert!(failed > 100 && agreed > 100, "{failed}, {agreed}");
}
