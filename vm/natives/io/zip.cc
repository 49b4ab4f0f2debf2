// java.util.zip, on zlib.

#include <zlib.h>

#include "vm/intrinsics/mapped_files.h"
#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

// The most that one call takes or gives. The Java side calls again for the rest.
constexpr int32_t kMaxPart = 64 * gc::kKiB;

constexpr int kMemoryLevel = 8;

struct Stream : z_stream {
  bool deflates = false;
};

Stream& StreamAt(int64_t address) { return *gc::At<Stream>(address); }

// Part of a byte[], or of a direct buffer.
struct Part {
  Part(Handle array, int32_t index, int32_t length)
      : place(BytesAt::Element(array, index)), size(length) {}
  Part(int64_t address, int32_t length)
      : place(BytesAt::Outside(gc::At<void>(address))), size(length) {}

  std::vector<uint8_t> Read(Thread& t, int32_t from, int32_t count) const {
    // Never empty, as zlib takes a null pointer for an error.
    std::vector<uint8_t> bytes = NewBuffer(t, size_t{1} + count);
    CopyMappedBytes(t, BytesAt::Outside(bytes.data()), {place.object, place.offset + from}, count);
    return bytes;
  }

  BytesAt place;
  int32_t size;
};

// What one call asks of a deflater. `parameters` is (level << 3 | strategy << 1 | 1), or else even.
struct Request {
  int32_t flush = Z_SYNC_FLUSH;
  int32_t parameters = 0;
};

int64_t NewStream(bool deflates, const std::function<int(z_stream*)>& initialise) {
  auto stream = std::make_unique<Stream>();
  stream->deflates = deflates;
  const int status = initialise(stream.get());
  if (status != Z_OK) Raise(status == Z_MEM_ERROR ? kOutOfMemory : kIllegalArgument);
  return static_cast<int64_t>(gc::AddressOf(stream.release()));
}

int32_t InputUsed(int64_t result) { return static_cast<int32_t>(result & INT32_MAX); }
int32_t OutputMade(int64_t result) { return InputUsed(result >> 31); }

// Returns, from the lowest bit: input used (31 bits), output made (31), finished, and a flag that
// means "needs a dictionary" or "parameters not yet set". `so_far` is the sum of the call's earlier
// steps.
int64_t Process(Thread& t, Handle self, Stream& stream, Part input, Part output, Request request,
                int64_t so_far) {
  // Most of a part has been used for nothing if the output fills up first.
  const int32_t offered = std::min({input.size, kMaxPart, std::max(output.size, 512)});
  std::vector<uint8_t> in = input.Read(t, 0, offered);
  std::vector<uint8_t> out(std::min(output.size, kMaxPart) + 1);
  stream.next_in = in.data();
  stream.avail_in = offered;
  stream.next_out = out.data();
  stream.avail_out = out.size() - 1;
  const bool sets_parameters = (request.parameters & 1) != 0;
  int status = Z_OK;
  {
    const gc::Suspension suspended(t.vm().heap, t);
    status = !stream.deflates ? inflate(&stream, Z_SYNC_FLUSH)
             : sets_parameters
                 ? deflateParams(&stream, request.parameters >> 3, request.parameters >> 1 & 3)
                 : deflate(&stream, offered < input.size ? Z_NO_FLUSH : request.flush);
  }
  const auto used = static_cast<int32_t>(offered - stream.avail_in);
  const auto made = static_cast<int32_t>(out.size() - 1 - stream.avail_out);
  CopyMappedBytes(t, output.place, BytesAt::Outside(out.data()), made);
  if (status == Z_MEM_ERROR) Raise(kOutOfMemory);
  if (status == Z_DATA_ERROR) {
    KnownField<int32_t>("inputConsumed").Set(t, self, InputUsed(so_far) + used);
    KnownField<int32_t>("outputConsumed").Set(t, self, OutputMade(so_far) + made);
    Raise("java/util/zip/DataFormatException", "{}", stream.msg != nullptr ? stream.msg : "");
  }
  const bool flag = status == Z_NEED_DICT || (sets_parameters && status == Z_BUF_ERROR);
  const uint64_t result = uint64_t{flag} << 63 | uint64_t{status == Z_STREAM_END} << 62 |
                          static_cast<uint64_t>(made) << 31 | used;
  return static_cast<int64_t>(result);
}

// Callers expect one call to go on until the input is used up or the output is full.
int64_t ProcessAll(Thread& t, Handle self, int64_t address, Part input, Part output,
                   Request request = {}) {
  for (int64_t total = 0;;) {
    const int64_t step = Process(t, self, StreamAt(address), input, output, request, total);
    const int32_t used = InputUsed(step);
    const int32_t made = OutputMade(step);
    total += step;
    input.place.offset += used;
    output.place.offset += made;
    input.size -= used;
    output.size -= made;
    if (step >> 62 != 0 || step == 0 || output.size == 0 || (request.parameters & 1) != 0)
      return total;
  }
}

void SetDictionary(Thread& t, int64_t address, Part part) {
  std::vector<uint8_t> read = part.Read(t, 0, part.size);
  const gc::Suspension suspended(t.vm().heap, t);
  const std::vector<uint8_t> bytes = std::move(read);
  Stream& stream = StreamAt(address);
  if ((stream.deflates ? deflateSetDictionary : inflateSetDictionary)(&stream, bytes.data(),
                                                                      part.size) != Z_OK)
    Raise(kIllegalArgument);
}

// `Extra` is what a deflater's calls take after an inflater's.
template <typename... Extra>
void AddStream(NativesOfClass& natives, const std::array<const char*, 4>& names) {
  natives
      .Add(names[0],
           [](Thread& t, Handle self, int64_t stream, Handle in, int32_t at, int32_t size,
              Handle out, int32_t to, int32_t room, Extra... extra) {
             return ProcessAll(t, self, stream, {in, at, size}, {out, to, room}, {extra...});
           })
      .Add(names[1],
           [](Thread& t, Handle self, int64_t stream, Handle in, int32_t at, int32_t size,
              int64_t out, int32_t room, Extra... extra) {
             return ProcessAll(t, self, stream, {in, at, size}, {out, room}, {extra...});
           })
      .Add(names[2],
           [](Thread& t, Handle self, int64_t stream, int64_t in, int32_t size, Handle out,
              int32_t to, int32_t room, Extra... extra) {
             return ProcessAll(t, self, stream, {in, size}, {out, to, room}, {extra...});
           })
      .Add(names[3],
           [](Thread& t, Handle self, int64_t stream, int64_t in, int32_t size, int64_t out,
              int32_t room, Extra... extra) {
             return ProcessAll(t, self, stream, {in, size}, {out, room}, {extra...});
           })
      .Add("setDictionary", [](Thread& t, int64_t stream, Handle array, int32_t index,
                               int32_t size) { SetDictionary(t, stream, {array, index, size}); })
      .Add("setDictionaryBuffer", [](Thread& t, int64_t stream, int64_t buffer,
                                     int32_t size) { SetDictionary(t, stream, {buffer, size}); })
      .Add("getAdler",
           [](Thread&, int64_t stream) { return static_cast<int32_t>(StreamAt(stream).adler); })
      .Add("reset",
           [](Thread&, int64_t stream) {
             (StreamAt(stream).deflates ? deflateReset : inflateReset)(&StreamAt(stream));
           })
      .Add("end", [](Thread&, int64_t address) {
        const std::unique_ptr<Stream> stream(&StreamAt(address));
        (stream->deflates ? deflateEnd : inflateEnd)(stream.get());
      });
}

const NativeGroup kZipNatives([](Natives& natives) {
  NativesOfClass& inflater = natives.Of("java/util/zip/Inflater");
  AddStream<>(inflater, {"inflateBytesBytes", "inflateBytesBuffer", "inflateBufferBytes",
                         "inflateBufferBuffer"});
  inflater.Add("init", [](Thread&, bool raw) {
    return NewStream(false, [=](z_stream* stream) {
      return inflateInit2(stream, raw ? -MAX_WBITS : MAX_WBITS);
    });
  });

  NativesOfClass& deflater = natives.Of("java/util/zip/Deflater");
  AddStream<int32_t, int32_t>(deflater, {"deflateBytesBytes", "deflateBytesBuffer",
                                         "deflateBufferBytes", "deflateBufferBuffer"});
  deflater.Add("init", [](Thread&, int32_t level, int32_t strategy, bool raw) {
    return NewStream(true, [=](z_stream* stream) {
      return deflateInit2(stream, level, Z_DEFLATED, raw ? -MAX_WBITS : MAX_WBITS, kMemoryLevel,
                          strategy);
    });
  });
});

}  // namespace
}  // namespace kelpie::vm
