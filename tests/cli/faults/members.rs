//! The library's members of tar and zip archives, against the files that their own tools packed.

use std::fs::File;
use std::io::Read;

use cslp::archive::{Format, Input};

use super::has_tools;
use crate::support::{Scratch, log, noise};

type Found = Vec<(String, Result<Vec<u8>, String>)>;

fn read_all(input: Input) -> Found {
    let text_of = |input: Input| {
        let mut text = Vec::new();
        input.into_text().read_to_end(&mut text).map(|_| text)
    };
    let members = input.members().map(|member| {
        let path = String::from_utf8_lossy(&member.path.join(&b'>')).into_owned();
        let input = member.input.map_err(|error| error.to_string());
        (
            path,
            input.and_then(|input| text_of(input).map_err(|error| error.to_string())),
        )
    });
    members.collect()
}

/// The members of a file, which must be the same if it comes as a stream.
fn members(scratch: &Scratch, name: &str) -> Found {
    let found = read_all(Input::open(scratch.path(name)).unwrap());
    let stream = Input::from_reader(File::open(scratch.path(name)).unwrap()).unwrap();
    assert!(read_all(stream) == found, "{name}");
    found
}

#[test]
fn every_file_is_found_through_any_compression_and_nesting() {
    if !has_tools(&[
        "tar", "zip", "gzip", "xz", "zstd", "bzip2", "lz4", "compress",
    ]) {
        return;
    }
    let (scratch, small, large) = (Scratch::new(), log(50, 1), log(30_000, 2));
    let long = format!("d/{}", "n".repeat(150));
    scratch.write("small", &small);
    scratch.write(&long, &large);
    scratch.run(
        "cat d/n* | gzip >d/a.gz; cslp compress -c small >d/b.cslp; : >d/empty; ln -s empty d/link
         xz <small | gzip >twice; zip -q d/c.zip small twice; tar -cf - small | cslp compress >d/d.cslp",
    );
    let wanted: Found = [
        ("d/a.gz", &large),
        ("d/b.cslp", &small),
        ("d/c.zip>small", &small),
        ("d/c.zip>twice", &small),
        ("d/d.cslp>small", &small),
        ("d/empty", &Vec::new()),
        (&long, &large),
    ]
    .map(|(path, text)| (path.to_owned(), Ok(text.clone())))
    .into();
    let packers = [
        "cat",
        "gzip -1",
        "zstd",
        "xz -0",
        "lz4",
        "compress -f",
        "cslp compress -m lzw",
        "zip -q",
    ];
    for (packer, format) in packers.into_iter().zip(["gnu", "pax"].into_iter().cycle()) {
        scratch.run(&format!(
            "tar --sort=name --format={format} -cf - d | {packer} | cat >bundle"
        ));
        let mut found = members(&scratch, "bundle");
        for (path, _) in &mut found {
            *path = path.trim_start_matches("->").to_owned();
        }
        assert!(found == wanted, "{packer}");
    }
}

#[test]
fn any_other_input_is_its_own_member_and_an_archive_stays_one() {
    let (scratch, text) = (Scratch::new(), log(3_000, 1));
    scratch.archive("a", &text, &[]);
    scratch.write("plain", &text);
    for name in ["a", "plain"] {
        assert!(members(&scratch, name) == [(String::new(), Ok(text.clone()))]);
    }
    let only = Input::open(scratch.path("a"))
        .unwrap()
        .members()
        .next()
        .unwrap();
    assert_eq!(only.input.unwrap().format(), Format::Cslp);
}

#[test]
fn sparse_files_get_their_holes_back() {
    if !has_tools(&["tar"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.run(
        "for part in 1 2 3 4 5 6 7 8; do echo $part >>s; truncate -s +50000 s; done; echo x >t",
    );
    let wanted = ["s", "t"].map(|name| (name.to_owned(), Ok(scratch.read(name))));
    for format in [
        "gnu",
        "pax",
        "pax --sparse-version=0.0",
        "pax --sparse-version=0.1",
    ] {
        scratch.run(&format!("tar -S --format={format} -cf bundle s t"));
        assert!(members(&scratch, "bundle") == wanted, "{format}");
    }
}

#[test]
fn faults_and_deep_nesting_are_errors_at_their_paths() {
    if !has_tools(&["tar", "gzip"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("last", noise(20_000, 1));
    scratch.run(
        "echo text >deep; for layer in $(seq 15); do gzip <deep >next; mv next deep; done
         gzip <deep >deeper; gzip <last | head -c 9000 >cut; tar -cf bundle deep deeper cut last
         head -c 20000 bundle >short",
    );
    let outline = |name| -> Vec<String> {
        let describe = |(path, text): (String, Result<Vec<u8>, String>)| match text {
            Ok(text) => format!("{path}: {}", text.len()),
            Err(error) => format!("{path}: {}", error.split(',').next().unwrap()),
        };
        members(&scratch, name).into_iter().map(describe).collect()
    };
    let start = [
        "deep: 5",
        "deeper: packed more than 16 layers deep",
        "cut: the gzip stream is cut short",
    ];
    assert_eq!(outline("bundle"), [&start[..], &["last: 20000"]].concat());
    let end = [
        "last: the tar archive is cut short",
        ": the tar archive is cut short",
    ];
    assert_eq!(outline("short"), [&start[..], &end].concat());
}

#[test]
fn a_bad_tar_header_loses_no_text() {
    if !has_tools(&["tar"]) {
        return;
    }
    let (scratch, small, large) = (Scratch::new(), log(9, 1), log(30_000, 2));
    scratch.write("small", &small);
    scratch.write("large", &large);
    let fault = |at: usize| {
        let cause = format!("damaged tar archive: no sound header at byte {at}");
        (String::new(), Err(cause))
    };
    let member = |name: &str, text: &[u8]| (name.to_owned(), Ok(text.to_vec()));
    let stray = |at: usize, text: &[u8]| member(&format!("from byte {at}"), text);

    let joined = scratch.run("tar -cf - small");
    scratch.write("joined", [&joined[..], &large].concat());
    let end = joined.len();
    let wanted = [member("small", &small), fault(end), stray(end, &large)];
    assert!(members(&scratch, "joined") == wanted);

    let mut renamed = scratch.run("mkdir empty; tar -cf - empty large small");
    (renamed[0], renamed[512]) = (b'E', b'L');
    scratch.write("renamed", &renamed);
    let padded = &renamed[1024..1024 + large.len().next_multiple_of(512)];
    let names = |input: Input| -> Vec<_> { input.members().map(|it| it.path.concat()).collect() };
    let found = members(&scratch, "renamed");
    assert!(found == [fault(0), stray(1024, padded), member("small", &small)]);
    let unread = names(Input::open(scratch.path("renamed")).unwrap());
    assert_eq!(unread, [&b""[..], b"from byte 1024", b"small"]);

    renamed[512] = b'l';
    scratch.write("folder", &renamed);
    let wanted = [fault(0), member("large", &large), member("small", &small)];
    assert!(members(&scratch, "folder") == wanted);
}

#[test]
fn changed_bytes_never_panic_or_hang() {
    if !has_tools(&["tar", "zip"]) {
        return;
    }
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    scratch.write("a", log(9, 1));
    scratch.write("b", log(9, 2));
    for packer in [
        "tar -b1 --format=pax -cf - a b",
        "zip -q - a b | cat",
        "zip -q -fz z a b; cat z.zip",
    ] {
        let whole = scratch.run(packer);
        let mut faults = 0;
        for _ in 0..400 {
            let mut changed = whole.clone();
            changed[random.usize(8..whole.len())] = [0, 0xFF, random.u8(..)][random.usize(..3)];
            let stream = Input::from_reader(std::io::Cursor::new(changed.clone())).unwrap();
            for found in [read_all(stream), read_all(Input::from_bytes(changed))] {
                faults += found.iter().filter(|(_, text)| text.is_err()).count();
            }
        }
        assert!(faults > 0, "{packer}");
    }
}
