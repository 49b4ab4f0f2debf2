#include "jit/profile.h"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <mutex>

#include "vm/classfile/instruction.h"

namespace kelpie::vm {
namespace {

bool HasSite(const Instruction& instruction) {
  using enum Instruction::Op;
  const Instruction::Op op = instruction.op;
  return op == kIfZero || op == kIfCompare || op == kInvokeVirtual || op == kInvokeInterface ||
         (op == kArrayStore && instruction.kind == Kind::kRef);
}

std::span<Site> NewSites(const Method& method) {
  const Bytes code = method.origin == nullptr ? method.code().bytes : Bytes();
  boost::container::small_vector<Site, 32> found;
  for (Instruction instruction; instruction.next < code.size();) {
    instruction = Instruction::Decode(code, instruction.next);
    if (HasSite(instruction)) found.push_back({instruction.bci});
  }
  const std::span<Site> sites = method.holder->group->NewArray<Site>(found.size());
  std::ranges::copy(found, sites.begin());
  return sites;
}

}  // namespace

MethodProfile& MethodProfile::Of(Method& method) {
  MethodProfile* first = method.profile.load();
  if (first != nullptr) return *first;
  auto* profile = method.holder->group->New<MethodProfile>();
  profile->sites = NewSites(method);
  return method.profile.compare_exchange_strong(first, profile) ? *profile : *first;
}

Site& MethodProfile::SiteAt(uint32_t bci) const {
  return *std::ranges::lower_bound(sites, bci, {}, &Site::bci);
}

Link* MethodProfile::FindLink(uint32_t bci) {
  const std::scoped_lock guard(lock);
  const auto found = links.find(bci);
  return found != links.end() ? found->second : nullptr;
}

Link& MethodProfile::LinkAt(Method& method, uint32_t bci) {
  const std::scoped_lock guard(lock);
  Link*& link = links[bci];
  if (link == nullptr) {
    link = method.holder->group->New<Link>();
    link->method = &method;
    link->bci = bci;
  }
  return *link;
}

Method& MethodProfile::StandInAt(Method& method, EntryPoint point, gc::Address first_entry) {
  const std::scoped_lock guard(lock);
  auto& [key, stand_in] = *stand_ins.try_emplace(std::move(point)).first;
  if (stand_in != nullptr) return *stand_in;
  stand_in = method.holder->group->New<Method>();
  static_cast<Member&>(*stand_in) = method;
  stand_in->origin = &method;
  stand_in->entry_point = &key;
  stand_in->entry.store(first_entry);
  stand_in->signature.result = method.signature.result;
  stand_in->signature.parameters = key.layout;
  std::erase(stand_in->signature.parameters, EntryPoint::kUnused);
  return *stand_in;
}

}  // namespace kelpie::vm
