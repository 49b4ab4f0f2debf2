// That the checker of the compiler's graph passes a sound one, and names each kind of fault.

#include "jit/opt/checker.h"

#include <gmock/gmock.h>

#include "jit/front/builder.h"

namespace kelpie::jit {
namespace {

using ::testing::HasSubstr;
using ::testing::Optional;

// if (x == 0) y = x + 1; else y = x + 2; and then a trap with y as its state, and return y.
class Checker : public ::testing::Test {
 protected:
  Checker() {
    Block* yes = graph_.NewBlock();
    Block* no = graph_.NewBlock();
    Block* merge = graph_.NewBlock();
    b_.Start(graph_.NewBlock());
    Node* x = b_.Append(Op::kParameter, Type::kInt, {});
    b_.Branch(Condition::kEqual, x, b_.Int(0), yes, no);
    for (Block* arm : {yes, no}) {
      b_.Start(arm);
      sums_.push_back(b_.Binary(Op::kAdd, x, b_.Int(arm == yes ? 1 : 2)));
      b_.Jump(merge);
    }
    b_.Start(merge);
    phi_ = b_.Phi(sums_);
    trap_ = b_.Append(Op::kCheck, Type::kVoid, {x, b_.Int(7), phi_});
    trap_->helper = Helper::kTrap;
    graph_.traps.emplace_back();
    graph_.layouts.emplace_back(".I");
    graph_.positions.push_back({nullptr, 0, Position::kNoCaller, 1});
    b_.Return(phi_);
  }

  void ExpectFault(const char* words) {
    EXPECT_THAT(FindFault(graph_), Optional(HasSubstr(words)));
  }

  Graph graph_;
  Builder b_{graph_};
  std::vector<Node*> sums_;
  Node* phi_;
  Node* trap_;
};

TEST_F(Checker, PassesASoundGraph) { EXPECT_EQ(FindFault(graph_), std::nullopt); }

TEST_F(Checker, FindsAValueFromOneArmAfterTheMerge) {
  trap_->inputs[2] = sums_[0];
  ExpectFault("does not dominate");
}

TEST_F(Checker, FindsAPhiWithItsInputsExchanged) {
  std::swap(phi_->inputs[0], phi_->inputs[1]);
  ExpectFault("does not dominate");
}

TEST_F(Checker, FindsAnInputThatHasBeenDeleted) {
  std::erase(sums_[0]->block->nodes, sums_[0]);
  ExpectFault("in no block");
}

TEST_F(Checker, FindsAnEdgeThatOnlyOneEndKnows) {
  graph_.blocks[0]->successors[1] = phi_->block;
  ExpectFault("does not know of it");
}

TEST_F(Checker, FindsAnInputOfTheWrongType) {
  sums_[1]->inputs[1] = b_.Long(2);
  ExpectFault("wrong types");
}

TEST_F(Checker, FindsAStateThatItsFrameDoesNotExpect) {
  graph_.layouts[1] = ".L";
  ExpectFault("not what its frames and objects need");
}

TEST_F(Checker, FindsAPartThatItsObjectDoesNotHave) {
  vm::Class empty;
  empty.name = "Empty";
  graph_.layouts[1] = "";
  graph_.traps[0].objects.push_back({.klass = &empty, .parts = {{8, vm::Kind::kInt}}});
  ExpectFault("give a Empty a part that is not of that class");
}

}  // namespace
}  // namespace kelpie::jit
