//! With a flush interval, the output is a whole archive of the text so far after every write.

use std::io::Write;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use super::*;

/// Sends all that it holds after each write.
struct Watched(Vec<u8>, Sender<Vec<u8>>);

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend(bytes);
        self.1.send(self.0.clone()).unwrap();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn options(interval: Duration, block_size: usize) -> CompressOptions {
    CompressOptions {
        flush_interval: Some(interval),
        block_size: NonZeroUsize::new(block_size),
        ..CompressOptions::default()
    }
}

fn whole_text(archive: Vec<u8>) -> Vec<u8> {
    span_of(Input::from_bytes(archive), &Span::ALL).unwrap()
}

#[test]
fn text_is_written_while_its_pipe_stays_open_and_whole_lines_first() {
    let (reader, mut writer) = io::pipe().unwrap();
    let (sender, outputs) = mpsc::channel();
    let options = options(Duration::from_millis(5), 1000);
    let compressing =
        std::thread::spawn(move || compress(reader, Watched(Vec::new(), sender), &options));
    let next = || whole_text(outputs.recv_timeout(Duration::from_secs(60)).unwrap());
    assert_eq!(next(), b"");
    writer.write_all(b"one\ntwo\nthr").unwrap();
    assert_eq!(next(), b"one\ntwo\n");
    assert_eq!(next(), b"one\ntwo\nthr");
    writer.write_all(b"ee\n").unwrap();
    assert_eq!(next(), b"one\ntwo\nthree\n");
    drop(writer);
    compressing.join().unwrap().unwrap();
    assert!(outputs.recv().is_err());
}

#[test]
fn a_fast_text_keeps_its_blocks_and_what_came_before_an_error() {
    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::ConnectionReset.into())
        }
    }

    let text = log(&mut fastrand::Rng::with_seed(1), 500);
    let (sender, outputs) = mpsc::channel();
    let (reader, writer) = (trickle(&text).chain(Broken), Watched(Vec::new(), sender));
    let outcome = compress(reader, writer, &options(Duration::MAX, 4000));
    assert!(matches!(outcome, Err(Error::Read(_))));
    let texts: Vec<Vec<u8>> = outputs.into_iter().map(whole_text).collect();
    let plain = Input::from_bytes(archive_of(&text[..], Method::Lzw, 4000, 1));
    assert_eq!(texts.len(), 1 + plain.blocks().count());
    assert!(texts.iter().all(|start| text.starts_with(start)) && texts.last() == Some(&text));
}
