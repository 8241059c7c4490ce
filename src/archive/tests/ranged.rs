//! Reading by ranges: few requests, and the right text or an error however the source behaves.

use std::io::{ErrorKind, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use super::*;

/// Answers read number `n` with what `script` gives for `n` and the offset.
struct Scripted<F> {
    size: usize,
    script: F,
    requests: AtomicUsize,
}

impl<F: Fn(usize, usize, &mut [u8]) -> io::Result<usize> + Send + Sync> ReadAt for Scripted<F> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size as u64)
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        assert!(offset as usize + into.len() <= self.size);
        (self.script)(self.requests.fetch_add(1, SeqCst), offset as usize, into)
    }
}

fn scripted<F>(size: usize, script: F) -> Arc<Scripted<F>>
where
    F: Fn(usize, usize, &mut [u8]) -> io::Result<usize>,
{
    Arc::new(Scripted {
        size,
        script,
        requests: AtomicUsize::new(0),
    })
}

fn copy(bytes: &[u8], offset: usize, into: &mut [u8]) -> io::Result<usize> {
    bytes.get(offset..).unwrap_or_default().read(into)
}

fn remote(bytes: &[u8]) -> Input {
    let bytes = bytes.to_vec();
    Input::from_read_at(scripted(bytes.len(), move |_, offset, into| {
        copy(&bytes, offset, into)
    }))
    .unwrap()
}

/// The text of the blocks whose numbers are `wanted`, fetched as a search does.
fn fetch(input: Input, wanted: impl Fn(usize) -> bool) -> Result<Vec<u8>, Error> {
    let blocks = input.listed_blocks().enumerate();
    let chosen = blocks
        .filter(|(number, _)| wanted(*number))
        .map(|(_, block)| block);
    let texts = fetch_ahead(chosen, |block| block.as_ref().ok()).map(|block| text_of(&block?));
    Ok(texts.collect::<Result<Vec<_>, _>>()?.concat())
}

fn sample(seed: u64) -> (Vec<u8>, Vec<u8>) {
    let text = log(&mut fastrand::Rng::with_seed(seed), 20_000);
    let archive = archive_of(&text[..], Method::Lzw, 16_000, 2);
    (text, archive)
}

#[test]
fn any_archive_comes_back_whole_and_in_spans() {
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..100 {
        let (text, mut archive) = random_case(&mut rng);
        archive.resize(archive.len() + [0, 0, 5000][case % 3], 0);
        assert_eq!(fetch(remote(&archive), |_| true).unwrap(), text);
        let start = rng.usize(..=text.len());
        let span = Span::bytes(start as u64, None);
        assert_eq!(span_of(remote(&archive), &span).unwrap(), text[start..]);
    }
}

#[test]
fn neighbours_share_a_request_and_so_do_small_frames() {
    let (text, archive) = sample(2);
    let small_frames = text
        .chunks(5000)
        .flat_map(|part| archive_of(part, Method::Lzw, 5000, 1));
    for (archive, most) in [(archive, 4), (small_frames.collect(), 16)] {
        let source = scripted(archive.len(), move |_, offset, into| {
            copy(&archive, offset, into)
        });
        assert!(fetch(Input::from_read_at(source.clone()).unwrap(), |_| true).unwrap() == text);
        assert!(
            source.requests.load(SeqCst) <= most,
            "{:?}",
            source.requests
        );
    }
}

#[test]
fn blocks_that_lie_apart_are_requested_at_once() {
    let (_, archive) = sample(3);
    let (size, arrived) = (archive.len(), (Mutex::new(0), Condvar::new()));
    // A read of a block is answered only when three have been asked for.
    let source = scripted(size, move |_, offset, into| {
        if (size / 10..size / 10 * 7).contains(&offset) {
            let mut count = arrived.0.lock().unwrap();
            *count += 1;
            arrived.1.notify_all();
            let waited = arrived
                .1
                .wait_timeout_while(count, Duration::from_secs(60), |count| *count < 3);
            assert!(!waited.unwrap().1.timed_out());
        }
        copy(&archive, offset, into)
    });
    let input = Input::from_read_at(source).unwrap();
    let meter = input.meter();
    fetch(input, |number| [20, 35, 50].contains(&number)).unwrap();
    assert!(meter.bytes() < size as u64 / 2);
}

#[test]
fn short_and_failed_reads_are_made_again() {
    let (text, archive) = sample(4);
    let failed = Mutex::new(std::collections::HashSet::new());
    let source = scripted(archive.len(), move |number, offset, into| {
        match (failed.lock().unwrap().insert(offset), number % 3) {
            (true, 0) => Err(ErrorKind::TimedOut.into()),
            (true, 1) => Ok(0),
            _ => copy(&archive[..archive.len().min(offset + 9001)], offset, into),
        }
    });
    assert!(fetch(Input::from_read_at(source).unwrap(), |_| true).unwrap() == text);
}

#[test]
fn a_source_that_breaks_or_changes_at_any_read_gives_its_text_or_an_error() {
    let ((text, archive), (other_text, other)) = (sample(5), sample(6));
    let (archive, other) = (Arc::new(archive), Arc::new(other));
    let mut errors = 0;
    for (good_reads, is_replaced) in (0..6).flat_map(|reads| [(reads, false), (reads, true)]) {
        let (archive, other) = (archive.clone(), other.clone());
        let source = scripted(archive.len(), move |number, offset, into| {
            match number < good_reads {
                true => copy(&archive, offset, into),
                false if is_replaced => copy(&other, offset, into),
                false => Err(ErrorKind::NotFound.into()),
            }
        });
        match Input::from_read_at(source).and_then(|input| fetch(input, |_| true)) {
            Ok(found) => assert!(found == text || (found == other_text && good_reads == 0)),
            Err(_) => errors += 1,
        }
    }
    assert!(errors >= 6);
}

#[test]
fn seeks_agree_with_a_cursor_in_every_kind_of_input() {
    let mut rng = fastrand::Rng::with_seed(7);
    let text = log(&mut rng, 300);
    let archive = archive_of(&text[..], Method::Lzw, 1000, 1);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&text).unwrap();
    for stored in [archive, gzip.finish().unwrap(), text.clone()] {
        for input in [remote(&stored), Input::from_bytes(stored.clone())] {
            let (mut ours, mut cursor) = (input.into_seekable_text(), io::Cursor::new(&text));
            for _ in 0..100 {
                let to = match rng.u8(..3) {
                    0 => SeekFrom::Start(rng.u64(..text.len() as u64 + 50)),
                    1 => SeekFrom::Current(rng.i64(-1500..1500)),
                    _ => SeekFrom::End(rng.i64(-30_000..50)),
                };
                assert_eq!(ours.seek(to).ok(), cursor.seek(to).ok());
                let (size, mut found, mut expected) = (rng.u64(..3000), Vec::new(), Vec::new());
                ours.by_ref().take(size).read_to_end(&mut found).unwrap();
                Read::by_ref(&mut cursor)
                    .take(size)
                    .read_to_end(&mut expected)
                    .unwrap();
                assert!(found == expected, "{to:?}");
            }
        }
        let mut stream = Input::from_reader(io::Cursor::new(stored))
            .unwrap()
            .into_seekable_text();
        stream.seek(SeekFrom::Start(5000)).unwrap();
        assert!(io::read_to_string(&mut stream).unwrap().as_bytes() == &text[5000..]);
        assert!(!stream.is_seekable() && stream.rewind().is_err());
    }
}

#[test]
fn a_damaged_block_fails_every_read_of_it_and_no_other() {
    let text = log(&mut fastrand::Rng::with_seed(8), 300);
    let mut archive = archive_of(&text[..], Method::Lzw, 1000, 1);
    archive[100] ^= 1;
    let mut reader = remote(&archive).into_seekable_text();
    assert!(reader.read(&mut [0; 9]).is_err() && reader.read(&mut [0; 9]).is_err());
    reader.seek(SeekFrom::Start(1000)).unwrap();
    assert!(io::read_to_string(reader).unwrap().as_bytes() == &text[1000..]);
}
