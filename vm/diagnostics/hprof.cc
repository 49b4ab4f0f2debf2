// The HPROF format of heap dumps, version 1.0.2, which HotSpot writes and heap analysers read.

#include <unordered_map>

#include "vm/diagnostics/heap_dump.h"
#include "vm/model/loader.h"
#include "vm/objects/objects.h"
#include "vm/threads/frames.h"

namespace kelpie::vm {
namespace {

// The tags of records, and of the parts of a segment.
enum RecordTag : uint8_t {
  kText = 1,
  kLoadClass = 2,
  kFrame = 4,
  kTrace = 5,
  kSegment = 0x1C,
  kEnd = 0x2C
};
enum Part : uint8_t {
  kStackRoot = 3,
  kClassRoot = 5,
  kThreadRoot = 8,
  kClass = 0x20,
  kInstance = 0x21,
  kObjectArray = 0x22,
  kPrimitiveArray = 0x23,
  kOtherRoot = 0xFF,
};

constexpr uint32_t kNoTrace = 1;                          // The serial number of an empty one.
constexpr size_t kLargestArray = 0xFFF0'0000 - gc::kMiB;  // A record's length has 32 bits.

uint8_t TypeOf(Kind kind) {
  return kind == Kind::kRef ? 2 : 4 + std::string_view("ZCFDBSIJ").find(static_cast<char>(kind));
}

// Each value is written big-endian, in as many bytes as its type has.
struct Buffer : std::string {
  template <typename... Values>
  Buffer& Put(Values... values) {
    (PutBytes(&values, sizeof values), ...);
    return *this;
  }
  void PutBytes(const void* little_endian, size_t size) {
    const std::string_view bytes(static_cast<const char*>(little_endian), size);
    append(bytes.rbegin(), bytes.rend());
  }
  void PutRecord(RecordTag tag, std::string_view body) {
    Put(tag, uint32_t{0}, static_cast<uint32_t>(body.size())).append(body);
  }
};

// An object's identifier is its address, and a class's is that of its mirror.
class Writer {
 public:
  Writer(const Class& mirrors, const gc::Census& census, std::FILE* file)
      : mirrors_(mirrors), census_(census), file_(file) {}

  // Readers expect the records of each kind to be together, and in this order.
  void Write() {
    const uint32_t class_offset = OffsetOf(mirrors_, "vmClass");
    for (const Ref object : census_.objects) {
      if (&Class::Of(object) != &mirrors_) continue;
      // One that is being made has no class yet.
      const Class* klass = *gc::At<Class*>(object.address() + class_offset);
      if (klass != nullptr && !klass->is_primitive()) AddClass(*klass);
    }
    traces_.PutRecord(kTrace, Buffer().Put(kNoTrace, uint32_t{0}, uint32_t{0}));
    for (gc::Thread* thread : census_.threads) AddThread(static_cast<Thread&>(*thread));

    Buffer head;
    head.append("JAVA PROFILE 1.0.2");
    head.Put('\0', uint32_t{gc::kWordSize}, std::time(nullptr) * 1000);
    for (const Buffer* part : {&head, &texts_, &classes_, &frames_, &traces_}) Send(*part);
    for (size_t index = 0; index < census_.objects.size(); ++index) {
      const Ref object = census_.objects[index];
      if (IdOf(object) == 0 || class_ids_.contains(object.address())) continue;
      if (segment_.size() >= gc::kMiB) SendSegment(kSegment);
      if (index < census_.immortals) segment_.Put(kOtherRoot, object.address());
      AddObject(object);
    }
    SendSegment(kSegment);
    SendSegment(kEnd);
  }

 private:
  // Zero for what is not a Java object: a class's statics, or a watch.
  uint64_t IdOf(Ref object) const {
    if (!object) return 0;
    const Class& klass = Class::Of(object);
    return klass.statics_of == nullptr && klass.mirror.load() ? census_.Canonical(object).address()
                                                              : 0;
  }
  static uint64_t IdOf(const Class* klass) {
    return klass != nullptr ? klass->mirror.load().address() : 0;
  }
  uint64_t IdOf(std::string_view text) {
    const auto [entry, is_new] = text_ids_.try_emplace(text, text_ids_.size() + 1);
    if (is_new) texts_.PutRecord(kText, Buffer().Put(entry->second).append(text));
    return entry->second;
  }

  void PutValue(Buffer& out, Kind kind, gc::Address address) const {
    if (kind != Kind::kRef) return out.PutBytes(gc::At<void>(address), SizeOf(kind));
    out.Put(IdOf(gc::Slot(address).Load()));
  }

  void AddClass(const Class& klass) {
    const uint64_t id = IdOf(&klass);
    const auto serial = static_cast<uint32_t>(class_ids_.size() + 1);
    class_ids_[id] = serial;
    classes_.PutRecord(kLoadClass, Buffer().Put(serial, id, kNoTrace, IdOf(klass.name)));
    Buffer statics;
    Buffer fields;
    uint16_t static_count = 0;
    uint16_t field_count = 0;
    for (const Field& field : klass.fields) {
      if (field.is_static() && !field.base) continue;
      ++(field.is_static() ? static_count : field_count);
      (field.is_static() ? statics : fields).Put(IdOf(field.name()), TypeOf(field.kind()));
      if (field.is_static()) PutValue(statics, field.kind(), field.base.address() + field.offset);
    }
    const Cell loader = klass.loader->object();
    constexpr uint64_t kNone = 0;
    segment_.Put(kClass, id, kNoTrace, IdOf(klass.super),
                 loader.base ? IdOf(loader.base.SlotAt(loader.offset).Load()) : kNone);
    segment_.Put(kNone, kNone, kNone, kNone, klass.is_array() ? 0 : klass.fixed_size, uint16_t{0});
    segment_.Put(static_count).append(statics);
    segment_.Put(field_count).append(fields);
    if (!klass.group->is_mortal()) segment_.Put(kClassRoot, id);
  }

  void AddThread(Thread& thread) {
    if (!thread.java_thread) return;
    Buffer frame_ids;
    ForEachJavaFrame(FrameWalker(thread), [&](JavaFrame frame) {
      const Method& method = *frame.method;
      frame_ids.Put(++frame_count_);
      frames_.PutRecord(
          kFrame, Buffer().Put(frame_count_, IdOf(method.name()), IdOf(method.descriptor()),
                               IdOf(frame.source_file()), class_ids_[IdOf(method.holder)],
                               frame.bci == JavaFrame::kNative ? -3 : std::max(frame.line(), -1)));
      return true;
    });
    const uint32_t serial = ++thread_count_;
    const auto depth = static_cast<uint32_t>(frame_ids.size() / sizeof(uint64_t));
    traces_.PutRecord(kTrace, Buffer().Put(kNoTrace + serial, serial, depth).append(frame_ids));
    segment_.Put(kThreadRoot, IdOf(thread.java_thread), serial, kNoTrace + serial);
    thread.VisitRoots([&](gc::Slot root) {
      if (const uint64_t id = IdOf(root.Load())) segment_.Put(kStackRoot, id, serial, int32_t{-1});
    });
  }

  void AddObject(Ref object) {
    const Class& klass = Class::Of(object);
    if (!klass.is_array()) {
      Buffer values;
      for (const Class* holder = &klass; holder != nullptr; holder = holder->super) {
        for (const Field& field : holder->fields) {
          if (!field.is_static()) PutValue(values, field.kind(), object.address() + field.offset);
        }
      }
      segment_
          .Put(kInstance, object.address(), kNoTrace, IdOf(&klass),
               static_cast<uint32_t>(values.size()))
          .append(values);
      return;
    }
    const Kind kind = klass.element->kind;
    const auto length =
        static_cast<uint32_t>(std::min<size_t>(object.length(), kLargestArray / SizeOf(kind)));
    segment_.Put(kind == Kind::kRef ? kObjectArray : kPrimitiveArray, object.address(), kNoTrace,
                 length);
    kind == Kind::kRef ? segment_.Put(IdOf(&klass)) : segment_.Put(TypeOf(kind));
    for (size_t i = 0; i < length; ++i)
      PutValue(segment_, kind, object.address() + ElementOffset(object, i));
  }

  void Send(std::string_view bytes) {
    std::ignore = std::fwrite(bytes.data(), 1, bytes.size(), file_);
  }
  void SendSegment(RecordTag tag) {
    Send(Buffer().Put(tag, uint32_t{0}, static_cast<uint32_t>(segment_.size())));
    Send(segment_);
    segment_.clear();
  }

  const Class& mirrors_;
  const gc::Census& census_;
  std::FILE* file_;
  Buffer texts_, classes_, frames_, traces_, segment_;
  std::unordered_map<std::string_view, uint64_t> text_ids_;
  std::unordered_map<uint64_t, uint32_t> class_ids_;  // Each gives a serial number.
  uint64_t frame_count_ = 0;
  uint32_t thread_count_ = 0;
};

}  // namespace

void WriteHprof(const Class& mirrors, const gc::Census& census, std::FILE* file) {
  Writer(mirrors, census, file).Write();
}

}  // namespace kelpie::vm
